package hgp.store;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.URLDecoder;
import java.util.zip.GZIPInputStream;
import java.util.zip.GZIPOutputStream;
import java.util.zip.ZipException;

/** Names and documents as ZooKeeper holds them. hgp_storm.store.codec does the same in Python. */
public final class Codec {
    private Codec() {}

    /** One step of a path, whatever the name holds. */
    public static String escape(String name) {
        StringBuilder escaped = new StringBuilder();
        for (byte unit : name.getBytes(UTF_8)) {
            if (unit > 0 && (Character.isLetterOrDigit(unit) || unit == '_' || unit == '-')) {
                escaped.append((char) unit);
            } else {
                escaped.append(String.format("%%%02X", unit));
            }
        }
        return escaped.toString();
    }

    public static String unescape(String step) {
        return URLDecoder.decode(step, UTF_8);
    }

    public static byte[] encode(Json document) throws IOException {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        try (OutputStream gzip = new GZIPOutputStream(bytes)) {
            gzip.write(document.toString().getBytes(UTF_8));
        }
        return bytes.toByteArray();
    }

    static Json decode(byte[] data, ReadLimit limit) throws UnreadableException {
        byte[] text;
        try (InputStream gzip = new GZIPInputStream(new ByteArrayInputStream(data))) {
            text = gzip.readNBytes(limit.bytes() + 1);
        } catch (ZipException e) {
            throw new UnreadableException("it is not gzipped JSON");
        } catch (IOException e) {
            throw new UnreadableException("it is cut short");
        }
        limit.consume(text);
        return Json.parseDocument(new String(text, UTF_8));
    }
}

import java.io.IOException;
import java.net.InetAddress;
import org.apache.storm.Config;
import org.apache.storm.security.auth.tls.ReloadableTsslTransportFactory;
import org.apache.storm.security.auth.tls.TlsTransportPlugin;
import org.apache.storm.thrift.TProcessor;
import org.apache.storm.thrift.protocol.TBinaryProtocol;
import org.apache.storm.thrift.server.TServer;
import org.apache.storm.thrift.server.TThreadPoolServer;
import org.apache.storm.thrift.transport.TServerSocket;

/**
 * Storm's own TLS socket and wire format, without the step that reads the caller's name.
 *
 * <p>Before Storm 2.8.7 that step calls a method that Java 17 no longer has, so every call fails.
 */
public class TlsTransport extends TlsTransportPlugin {
    @Override
    public TServer getServer(TProcessor processor) throws IOException {
        InetAddress host = InetAddress.getByName((String) conf.get(Config.STORM_LOCAL_HOSTNAME));
        TServerSocket socket;
        try {
            socket = ReloadableTsslTransportFactory.getServerSocket(getPort(), 0, host, type, conf);
        } catch (Exception e) {
            throw new IOException(e);
        }
        return new TThreadPoolServer(
                new TThreadPoolServer.Args(socket)
                        .processor(processor)
                        .protocolFactory(new TBinaryProtocol.Factory(false, true)));
    }

    @Override
    public int getPort() {
        return type.getPort(conf);
    }
}

package hgp.submit;

import java.io.IOException;
import org.apache.storm.security.auth.digest.DigestSaslTransportPlugin;
import org.apache.storm.thrift.transport.TTransport;
import org.apache.storm.thrift.transport.TTransportException;

/** Storm's digest server calls itself "localhost", and refuses Storm's own client if that uses any other name. */
public class DigestTransport extends DigestSaslTransportPlugin {
    @Override
    public TTransport connect(TTransport transport, String serverHost, String asUser)
            throws TTransportException, IOException {
        return super.connect(transport, "localhost", asUser);
    }
}

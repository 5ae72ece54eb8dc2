package hgp.local;

import hgp.submit.DigestTransport;
import java.io.IOException;
import org.apache.storm.thrift.TProcessor;
import org.apache.storm.thrift.server.TServer;
import org.apache.storm.thrift.transport.TTransportException;

/** The digest transport, listening on loopback alone. For the local cluster only. */
public final class LoopbackDigestTransport extends DigestTransport {
    @Override
    public TServer getServer(TProcessor processor) throws IOException, TTransportException {
        return LoopbackSasl.serve(conf, type, getServerTransportFactory(type.isImpersonationAllowed()), processor);
    }

    @Override
    public int getPort() {
        return type.getPort(conf);
    }
}

package hgp.local;

import java.io.IOException;
import org.apache.storm.security.auth.kerberos.KerberosSaslTransportPlugin;
import org.apache.storm.thrift.TProcessor;
import org.apache.storm.thrift.server.TServer;
import org.apache.storm.thrift.transport.TTransportException;

/** Storm's own Kerberos transport, but listening on loopback alone. For the local cluster only. */
public final class LoopbackKerberosTransport extends KerberosSaslTransportPlugin {
    @Override
    public TServer getServer(TProcessor processor) throws IOException, TTransportException {
        return LoopbackSasl.serve(conf, type, getServerTransportFactory(type.isImpersonationAllowed()), processor);
    }

    @Override
    public int getPort() {
        return type.getPort(conf);
    }
}

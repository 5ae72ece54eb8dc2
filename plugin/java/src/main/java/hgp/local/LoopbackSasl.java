package hgp.local;

import java.io.IOException;
import java.util.Map;
import javax.security.auth.Subject;
import org.apache.storm.security.auth.ReqContext;
import org.apache.storm.security.auth.ThriftConnectionType;
import org.apache.storm.security.auth.kerberos.NoOpTTrasport;
import org.apache.storm.security.auth.sasl.SaslTransportPlugin;
import org.apache.storm.thrift.TProcessor;
import org.apache.storm.thrift.protocol.TBinaryProtocol;
import org.apache.storm.thrift.server.TServer;
import org.apache.storm.thrift.server.TThreadPoolServer;
import org.apache.storm.thrift.transport.TSaslServerTransport;
import org.apache.storm.thrift.transport.TServerSocket;
import org.apache.storm.thrift.transport.TSocket;
import org.apache.storm.thrift.transport.TTransportException;
import org.apache.storm.thrift.transport.TTransportFactory;

/** A server on loopback for one of Storm's SASL handshakes. Storm's own has no setting for its address. */
final class LoopbackSasl {
    private LoopbackSasl() {}

    static TServer serve(
            Map<String, Object> conf, ThriftConnectionType type, TTransportFactory handshake, TProcessor processor)
            throws IOException, TTransportException {
        return Loopback.serve(conf, type.getPort(conf), address -> new TThreadPoolServer(
                new TThreadPoolServer.Args(new TServerSocket(address, type.getSocketTimeOut(conf)))
                        .transportFactory(handshake)
                        .protocolFactory(new TBinaryProtocol.Factory(false, true))
                        .processor(asTheCaller(processor))
                        .maxWorkerThreads(type.getNumThreads(conf))));
    }

    /** Authorizers learn from the thread's context who calls. */
    private static TProcessor asTheCaller(TProcessor processor) {
        return (in, out) -> {
            if (in.getTransport() instanceof NoOpTTrasport) {
                throw new TTransportException(TTransportException.END_OF_FILE, "the handshake failed");
            }
            TSaslServerTransport transport = (TSaslServerTransport) in.getTransport();
            Subject caller = new Subject();
            caller.getPrincipals().add(new SaslTransportPlugin.User(transport.getSaslServer().getAuthorizationID()));
            ReqContext context = ReqContext.context();
            context.setSubject(caller);
            context.setRemoteAddress(((TSocket) transport.getUnderlyingTransport()).getSocket().getInetAddress());
            processor.process(in, out);
        };
    }
}

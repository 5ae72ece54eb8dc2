package hgp.local;

import java.io.IOException;
import java.net.InetSocketAddress;
import org.apache.storm.security.auth.SimpleTransportPlugin;
import org.apache.storm.thrift.TProcessor;
import org.apache.storm.thrift.protocol.TBinaryProtocol;
import org.apache.storm.thrift.server.THsHaServer;
import org.apache.storm.thrift.server.TServer;
import org.apache.storm.thrift.transport.TNonblockingServerSocket;
import org.apache.storm.thrift.transport.TTransportException;

/**
 * Storm's plain Thrift transport, listening on the daemon's own loopback address alone.
 *
 * <p>The stock transport listens on every interface, and Nimbus runs any jar that it is sent. The
 * wire format is the same, so clients need nothing of ours. For the local cluster only.
 */
public final class LoopbackTransport extends SimpleTransportPlugin {
    private static final long NO_CONTAINER_LIMIT = -1;

    @Override
    public TServer getServer(TProcessor processor) throws IOException, TTransportException {
        return Loopback.serve(topoConf, getPort(), address -> listen(address, processor));
    }

    @Override
    public int getPort() {
        return type.getPort(topoConf);
    }

    private TServer listen(InetSocketAddress address, TProcessor processor) throws TTransportException {
        int maxRequestBytes = type.getMaxBufferSize(topoConf);
        THsHaServer.Args args = new THsHaServer.Args(new TNonblockingServerSocket(address));
        args.processor(processor);
        args.maxWorkerThreads(type.getNumThreads(topoConf));
        args.protocolFactory(
                new TBinaryProtocol.Factory(false, true, maxRequestBytes, NO_CONTAINER_LIMIT));
        args.maxReadBufferBytes = maxRequestBytes;
        return new THsHaServer(args);
    }
}

package hgp.local;

import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import org.apache.storm.Config;
import org.apache.storm.security.auth.SimpleTransportPlugin;
import org.apache.storm.thrift.TProcessor;
import org.apache.storm.thrift.protocol.TBinaryProtocol;
import org.apache.storm.thrift.server.THsHaServer;
import org.apache.storm.thrift.server.TServer;
import org.apache.storm.thrift.transport.TNonblockingServerSocket;
import org.apache.storm.thrift.transport.TTransportException;
import org.apache.storm.utils.ObjectReader;

/**
 * Storm's plain Thrift transport, listening on the daemon's own loopback address alone.
 *
 * <p>The stock transport listens on every interface, and Nimbus runs any jar that it is sent. The
 * wire format is the same, so clients need nothing of ours. For the local cluster only.
 */
public final class LoopbackTransport extends SimpleTransportPlugin {
    /**
     * Storm's clients ask every seed at the same port, yet a Nimbus exits if another on its machine
     * has the same port. So each has a port of its own, and also answers at this common one.
     */
    private static final String SEED_PORT = "hgp.local.seed.port";

    private static final long NO_CONTAINER_LIMIT = -1;

    @Override
    public TServer getServer(TProcessor processor) throws IOException, TTransportException {
        int seedPort = ObjectReader.getInt(topoConf.get(SEED_PORT), getPort());
        if (seedPort != getPort()) {
            Thread seedServer = new Thread(listen(seedPort, processor)::serve, "seed-server");
            seedServer.setDaemon(true);
            seedServer.start();
        }
        return listen(getPort(), processor);
    }

    @Override
    public int getPort() {
        return type.getPort(topoConf);
    }

    private TServer listen(int port, TProcessor processor) throws IOException, TTransportException {
        InetAddress host = InetAddress.getByName((String) topoConf.get(Config.STORM_LOCAL_HOSTNAME));
        if (!host.isLoopbackAddress()) {
            throw new IOException(Config.STORM_LOCAL_HOSTNAME + " is not on loopback: " + host);
        }
        int maxRequestBytes = type.getMaxBufferSize(topoConf);
        THsHaServer.Args args =
                new THsHaServer.Args(new TNonblockingServerSocket(new InetSocketAddress(host, port)));
        args.processor(processor);
        args.maxWorkerThreads(type.getNumThreads(topoConf));
        args.protocolFactory(
                new TBinaryProtocol.Factory(false, true, maxRequestBytes, NO_CONTAINER_LIMIT));
        args.maxReadBufferBytes = maxRequestBytes;
        return new THsHaServer(args);
    }
}

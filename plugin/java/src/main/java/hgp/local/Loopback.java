package hgp.local;

import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.Map;
import org.apache.storm.Config;
import org.apache.storm.thrift.server.TServer;
import org.apache.storm.thrift.transport.TTransportException;
import org.apache.storm.utils.ObjectReader;

/** Where a daemon of the local cluster listens, whatever its transport. */
final class Loopback {
    /**
     * Storm's clients ask every seed at the same port, yet a Nimbus exits if another on its machine
     * has the same port. So each has a port of its own, and also answers at this common one.
     */
    private static final String SEED_PORT = "hgp.local.seed.port";

    interface Listener {
        TServer listen(InetSocketAddress address) throws TTransportException;
    }

    private Loopback() {}

    /** The server for the daemon's own port, which its caller starts. */
    static TServer serve(Map<String, Object> conf, int port, Listener listener)
            throws IOException, TTransportException {
        InetAddress host = InetAddress.getByName((String) conf.get(Config.STORM_LOCAL_HOSTNAME));
        if (!host.isLoopbackAddress()) {
            throw new IOException(Config.STORM_LOCAL_HOSTNAME + " is not on loopback: " + host);
        }
        int seedPort = ObjectReader.getInt(conf.get(SEED_PORT), port);
        if (seedPort != port) {
            Thread seedServer =
                    new Thread(listener.listen(new InetSocketAddress(host, seedPort))::serve, "seed-server");
            seedServer.setDaemon(true);
            seedServer.start();
        }
        return listener.listen(new InetSocketAddress(host, port));
    }
}

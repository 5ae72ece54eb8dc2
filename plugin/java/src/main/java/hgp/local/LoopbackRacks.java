package hgp.local;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.storm.networktopography.DNSToSwitchMapping;

/**
 * The racks of the local cluster: the host 127.0.R.N stands in "rack-R".
 *
 * <p>Storm gives this plugin no configuration, and makes it in Nimbus and in every worker. With the
 * rack in the address, they all agree without reading anything.
 */
public final class LoopbackRacks implements DNSToSwitchMapping {
    private static final Pattern HOST = Pattern.compile("127\\.0\\.(\\d+)\\.\\d+");

    @Override
    public Map<String, String> resolve(List<String> hosts) {
        Map<String, String> racks = new HashMap<>();
        for (String host : hosts) {
            Matcher address = HOST.matcher(String.valueOf(host));
            racks.put(host, address.matches() ? "rack-" + address.group(1) : DEFAULT_RACK);
        }
        return racks;
    }
}

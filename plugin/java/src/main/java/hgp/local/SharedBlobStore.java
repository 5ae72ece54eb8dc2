package hgp.local;

import org.apache.storm.blobstore.LocalFsBlobStore;

/**
 * Topologies' code in one folder that every Nimbus of the local cluster uses, so none copies it.
 *
 * <p>A standby that lacks any code refuses to lead. Storm's own copying either leaves it so for two
 * minutes or, on a shorter timer, races with itself and ends the standby.
 */
public final class SharedBlobStore extends LocalFsBlobStore {
    @Override
    public void startSyncBlobs() {}

    @Override
    public void checkForBlobUpdate(String key) {}
}

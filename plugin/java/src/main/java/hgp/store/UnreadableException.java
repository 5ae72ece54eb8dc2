package hgp.store;

/** A node does not hold what docs/formats.md says. The message is the cause, fit for a receipt. */
public class UnreadableException extends Exception {
    private static final long serialVersionUID = 1L;

    public UnreadableException(String cause) {
        super(cause);
    }
}

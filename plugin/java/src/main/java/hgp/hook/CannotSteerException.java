package hgp.hook;

/** Why a worker leaves the choice of ackers to Storm. The message is for an operator. */
final class CannotSteerException extends Exception {
    private static final long serialVersionUID = 1L;

    CannotSteerException(String cause) {
        super(cause);
    }
}

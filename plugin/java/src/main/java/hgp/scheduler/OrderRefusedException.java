package hgp.scheduler;

import java.util.Locale;

/** Why an order cannot be applied, in words for its receipt. */
final class OrderRefusedException extends Exception {
    private static final long serialVersionUID = 1L;

    OrderRefusedException(String format, Object... values) {
        super(String.format(Locale.ROOT, format, values));
    }
}

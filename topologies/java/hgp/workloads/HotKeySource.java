package hgp.workloads;

/** Half of its tuples have the same text. */
final class HotKeySource extends Source {
    @Override
    String text(long number) {
        return number % 2 == 0 ? "hot" : Long.toString(number * number % 9973);
    }
}

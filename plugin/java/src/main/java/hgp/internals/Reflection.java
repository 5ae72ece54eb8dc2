package hgp.internals;

import java.lang.reflect.Field;
import java.lang.reflect.Method;

/** Reaches Storm's private members. Each method throws an unchecked exception that names the one that is missing. */
public final class Reflection {
    private Reflection() {}

    public static Field field(Class<?> owner, String name) {
        try {
            Field field = owner.getDeclaredField(name);
            field.setAccessible(true);
            return field;
        } catch (NoSuchFieldException e) {
            throw unsupported(owner, name);
        }
    }

    public static Method method(Class<?> owner, String name, Class<?>... parameters) {
        try {
            Method method = owner.getDeclaredMethod(name, parameters);
            method.setAccessible(true);
            return method;
        } catch (NoSuchMethodException e) {
            throw unsupported(owner, name);
        }
    }

    @SuppressWarnings("unchecked")
    public static <T> T read(Field field, Object owner) {
        try {
            return (T) field.get(owner);
        } catch (IllegalAccessException e) {
            throw new IllegalStateException(e);
        }
    }

    public static void write(Field field, Object owner, Object value) {
        try {
            field.set(owner, value);
        } catch (IllegalAccessException e) {
            throw new IllegalStateException(e);
        }
    }

    private static IllegalStateException unsupported(Class<?> owner, String name) {
        return new IllegalStateException("hgp does not support this Storm: " + owner.getName() + " has no " + name);
    }
}

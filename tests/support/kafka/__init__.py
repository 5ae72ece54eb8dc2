"""A real Kafka broker, a steady producer, and a topology that reads it."""

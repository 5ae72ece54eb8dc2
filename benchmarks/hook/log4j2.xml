<?xml version="1.0" encoding="UTF-8"?>
<configuration>
  <appenders>
    <Console name="console" target="SYSTEM_ERR" direct="true"/>
  </appenders>
  <loggers>
    <root level="error"><appender-ref ref="console"/></root>
  </loggers>
</configuration>

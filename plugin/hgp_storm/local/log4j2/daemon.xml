<?xml version="1.0" encoding="UTF-8"?>
<!-- A daemon logs to its standard output, so that one file also holds what its JVM prints. -->
<Configuration status="error" shutdownHook="disable">
  <Appenders>
    <Console name="out">
      <PatternLayout pattern="%d{ISO8601} %-5level %c{1} %msg%n"/>
    </Console>
  </Appenders>
  <Loggers>
    <Logger name="org.apache.storm.shade" level="warn"/>
    <Root level="info">
      <AppenderRef ref="out"/>
    </Root>
  </Loggers>
</Configuration>

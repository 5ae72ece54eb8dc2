<?xml version="1.0" encoding="UTF-8"?>
<!-- A worker and its log writer append to the same file. -->
<Configuration status="error" shutdownHook="disable">
  <Appenders>
    <File name="file"
          fileName="${sys:workers.artifacts}/${sys:storm.id}/${sys:worker.port}/${sys:logfile.name}">
      <PatternLayout pattern="%d{ISO8601} %-5level %c{1} [%thread] %msg%n"/>
    </File>
  </Appenders>
  <Loggers>
    <Logger name="org.apache.storm.shade" level="warn"/>
    <Root level="info">
      <AppenderRef ref="file"/>
    </Root>
  </Loggers>
</Configuration>

package gateway

import (
	"regexp"
	"strings"

	"streamd/internal/flink/dialect"
)

// Error is a failure that Flink reported.
type Error struct{ Trace string }

// Error gives the root cause in one line.
func (e *Error) Error() string {
	if message, found := dialect.Failure(e.Trace); found {
		return message
	}
	cause, _, _ := strings.Cut(e.Trace, "\n")
	for _, match := range regexp.MustCompile(`(?m)^(?:Caused by: )?((?:[\w$]+\.)+[\w$]*(?:Exception|Error)\b.*)`).FindAllStringSubmatch(e.Trace, -1) {
		cause = match[1]
	}
	// A wrapped exception repeats the classes within it. The last one speaks where there is no message.
	match := regexp.MustCompile(`^(?:(?:[\w$]+\.)+([\w$]*(?:Exception|Error))(?::\s*|$))*(.*)`).FindStringSubmatch(strings.TrimSpace(cause))
	switch class, message := match[1], match[2]; {
	case message == "":
		return class
	case class == "ClassNotFoundException" || class == "NoClassDefFoundError":
		return "the cluster lacks the jar with " + message
	case class == "OutOfMemoryError":
		return "out of memory: " + message
	default:
		return message
	}
}

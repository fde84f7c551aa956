package gateway

import "testing"

func TestRootCause(t *testing.T) {
	const outer = "Internal server error.\n<Exception on server side:\norg.apache.flink.util.FlinkException: Failed.\n\tat a.B.c(B.java:1)\nCaused by: "
	for cause, want := range map[string]string{
		"java.io.IOException: java.io.FileNotFoundException: /a.csv is gone\n\t... 3 more":                  "/a.csv is gone",
		"java.lang.NullPointerException\n\tat a.B.c(B.java:1)":                                              "NullPointerException",
		"java.lang.ClassNotFoundException: org.apache.hadoop.conf.Configuration":                            "the cluster lacks the jar with org.apache.hadoop.conf.Configuration",
		"java.lang.NumberFormatException: For input string: '<streamd>it's 1</streamd>'. Invalid character": "it's 1",
	} {
		if got := (&Error{Trace: outer + cause}).Error(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

package sandbox

import (
	"fmt"
	"os"
	"testing"

	"streamd/internal/spec"
)

// This runs before the worker starts, as the packages of a program that embeds a pipeline may.
var _ = func() bool {
	if os.Getenv(workerVariable) != "" {
		fmt.Print("Welcome\nloading...")
	}
	return true
}()

func TestAWorkerMayStartInAProgramThatPrints(t *testing.T) {
	pool := NewPool(spec.DefaultAPI())
	defer pool.Flush()
	for range 2 {
		if result, err := pool.Run(t.Context(), &Query{SQL: "SELECT 1 AS n"}); err != nil || string(result.JSON) != `[{"n":1}]` {
			t.Fatalf("got %+v, %v", result, err)
		}
	}
}

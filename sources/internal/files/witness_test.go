package files

import (
	"errors"
	"strings"
	"testing"

	"streamd/engine/batch"
)

func TestTypesWaitForAWholeRow(t *testing.T) {
	r := newRig(t, "in").inferring().following()
	for _, piece := range []string{"n,d", "ay\n", "1,2020-0"} {
		r.append("in/a.csv", piece)
		if err := r.open(); !errors.Is(err, ErrNoSchema) {
			t.Fatalf("after %q: %v", piece, err)
		}
	}
	r.append("in/a.csv", "1-02\n2,2020-")
	r.start().expect("1,2020-01-02")
	if schema := r.source.Schema(); schema[0].Type.Kind != batch.BigInt || schema[1].Type.Kind != batch.Date {
		t.Error(schema)
	}
}

func TestCatchUpInfersFromARowWithNoLineEnd(t *testing.T) {
	r := newRig(t, "in").inferring().catchingUp()
	r.write("in/a.csv", "n,s\n1,a")
	r.start().expect("1,a")
}

func TestAFileThatIsNotTextHoldsUpNoOthers(t *testing.T) {
	for _, bad := range []string{"PK\x03\x04" + strings.Repeat("x\n", 400_000), strings.Repeat("\x00\x00\x02\x03\n", 400_000)} {
		r := newRig(t, "in").inferring().following()
		r.write("in/a.csv", bad)
		r.write("in/b.csv", "n,s\n2,b\n")
		r.start().expect("2,b")
		if log := r.logged(); strings.Count(log, "cannot read a file") != 1 || len(r.rejected) > 0 {
			t.Error(log, r.rejected)
		}
		r.write("in/.a", "n,s\n1,a\n")
		r.rename("in/.a", "in/a.csv")
		r.expect("1,a")
	}
}

func TestAMissingPathIsLogged(t *testing.T) {
	r := newRig(t, "in").catchingUp().start()
	if log := r.logged(); !strings.Contains(log, "does not exist yet") {
		t.Error(log)
	}
	r.write("in/a.csv", "1,a\n")
	if log := r.start().logged(); strings.Count(log, "does not exist yet") > 1 {
		t.Error(log)
	}
}

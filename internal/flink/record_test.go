package flink

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestRecordOfVersion1(t *testing.T) {
	stored, err := loadRecord("testdata/job-1.json")
	if err != nil {
		t.Fatal(err)
	}
	trips := stored.Clocks["trips"]
	if stored.Jobs != 2 || !stored.Published || stored.Last.Operation != "o" || *trips.Newest != 1420070400 ||
		!trips.Done["/project/drops/1.csv"] || !trips.Reports["part-0"] || trips.lines("/project/drops/2.csv") != 5 {
		t.Errorf("read as %+v with %+v", stored, trips)
	}
	if err := stored.suits(stored.Dir, stored.Digests); err != nil {
		t.Error(err)
	}
	err = stored.suits(stored.Dir, map[string]string{`query "a"`: "01", `query "c"`: "03"})
	if err == nil || !strings.Contains(err.Error(), `changes to query "b", query "c"`) {
		t.Errorf("changes gave %v", err)
	}
}

func TestUnusableRecords(t *testing.T) {
	for text, want := range map[string]string{`{"version": 2}`: "later streamd", `{"version": 1, "jo`: "damaged", `{}`: "damaged"} {
		file := filepath.Join(t.TempDir(), "job.json")
		if err := os.WriteFile(file, []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
		if _, err := loadRecord(file); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v", text, err)
		}
	}
}

package pipeline

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"
	"testing"

	"streamd/internal/erasure"
	"streamd/internal/storage"
	"streamd/internal/storage/storagetest"
	"streamd/internal/suppress"
)

func (s *shop) expectInReceipt(receipt *erasure.Receipt, parts ...string) {
	s.Helper()
	var text strings.Builder
	s.must(receipt.Print(&text))
	for _, part := range parts {
		if !strings.Contains(text.String(), part) {
			s.Errorf("the receipt lacks %q:\n%s", part, &text)
		}
	}
}

// Each file has unreadable rows of the person, and one of someone else in which the id is another value.
func TestErasureOfUnreadableRows(t *testing.T) {
	const columns = "subject: id, personal: [name], columns: {q: integer, id: %s, name: varchar, n: integer}"
	numeric, text := fmt.Sprintf(columns, "integer"), fmt.Sprintf(columns, "varchar")
	s := newShop(t, fmt.Sprintf(`sources:
  numbers: {path: in/numbers, %s}
  folders: {path: in/folders, subject: id, personal: [name], types: {n: integer}}
  texts: {path: in/texts, %s}
sinks:
  numbers: {path: out/numbers, format: csv}
  folders: {path: out/folders, format: csv}
  texts: {path: out/texts, format: csv}
`, numeric, text))
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_, err := packer.Write([]byte("id,q,name,n\n7,1,zqmark,x\n8,7,other,x\n"))
	s.must(errors.Join(err, packer.Close()))
	s.write("in/numbers/packed.csv.gz", packed.String())
	s.write("in/numbers/titled.csv", "A title\nq,id,name,n\n1,9,a,1\n1,9,b,1\n1,7,zqmark,x\n1,#7,zqmark,1\n7,8,other,x\n1,,nobody,x\n")
	s.write("in/numbers/records.jsonl", `{"q":1,"id":9,"name":"a","n":1}`+"\n"+`{"id":8,"name":"other","n":"x","of":{"id":7}}`+"\n"+`oops {"id":7,"name":"zqmark"}`+"\n")
	s.must(Query{SQL: "FROM (VALUES (1, 7, 'zqmark', 'x'), (7, 8, 'other', 'x')) t (q, id, name, n)", Output: s.path("made.parquet")}.Run(t.Context(), s.options(Once)))
	made, err := os.ReadFile(s.path("made.parquet"))
	s.must(err)
	s.write("in/numbers/typed.parquet", string(made))
	s.write("in/folders/id=7/a.csv", "name,n\nzqmark,1\nzqmark,x\n")
	s.write("in/folders/id=8/a.csv", "name,n\na,1\nother,7x\n")
	s.write("in/texts/western.csv", "q;id;name;n\n1;L\xe9a;a;1\n1;\"Zo\xeb \"\"Z\"\"\";zqmark;x\n1;L\xe9a;other;x\n")
	expectOthers := func(when, dir string) {
		s.expectNoTrace(when)
		kept := slices.Concat(s.rows(dir+"/numbers_rejected"), s.rows(dir+"/folders_rejected"), s.rows(dir+"/texts_rejected"))
		if strings.Count(strings.Join(kept, ""), "other") != 6 || len(kept) != 7 {
			t.Errorf("%s, the rejected rows are\n%s", when, strings.Join(kept, ""))
		}
	}
	s.run(CatchUp)
	s.expectInReceipt(s.forget(erasure.Request{ID: "7"}), "no id can be read are kept (1)")
	s.forget(erasure.Request{ID: `Zoë "Z"`})
	expectOthers("after the erasure", "state")
	s.must(os.RemoveAll(s.path("out")))
	s.run(Once)
	expectOthers("after a bounded run", "state/once")
}

func TestHashingOfLateRowsExpiringStateAndOwnSums(t *testing.T) {
	s := newShop(t, `sources:
  pay: {path: in, subject: id, personal: [name, wage], event_time: at, columns: {id: varchar, name: varchar, wage: bigint, at: timestamp}}
queries:
  hours: SELECT id, name, window_start FROM TUMBLE(pay, at, INTERVAL '1' HOUR) GROUP BY ALL
  wages: {sql: "SELECT id, max(name) AS name, sum(wage) AS wage, count(*) AS n FROM pay GROUP BY id", state_ttl: 7d}
sinks:
  hours: {path: out/hours, format: json}
  wages: {path: out/wages, format: json}
`)
	drop := func(name, hour string) {
		s.write("in/"+name, fmt.Sprintf("id,name,wage,at\n%s,zqmark,500,2024-01-01 %[2]s:00:00\nb,Bob,1,2024-01-01 %[2]s:00:00\n", markedID, hour))
		s.run(CatchUp)
	}
	drop("0.csv", "05")
	drop("1.csv", "01")
	s.forget(erasure.Request{Hashed: true})
	s.expectNoTrace("after the erasure")
	drop("2.csv", "02")
	s.expectNoTrace("after more late rows")
	if late := s.rows("state/pay_late"); len(late) != 4 {
		t.Errorf("the late rows are %q", late)
	}
	if wages := strings.Join(s.rows("out/wages"), ""); !strings.Contains(wages, `"wage":null,"n":3`) || !strings.Contains(wages, `"wage":3,"n":3`) {
		t.Errorf("the wages are\n%s", wages)
	}
}

func TestReceiptOfATypoAndOfAnUndeclaredSource(t *testing.T) {
	s := newShop(t, `sources:
  people: {path: in/people, subject: id, personal: [name]}
  orders: {path: in/orders}
queries:
  named: SELECT buyer, id, name FROM orders LEFT JOIN people ON id = buyer
sinks:
  named: {path: out/named}
`)
	s.drop(0, true)
	s.run(Once)
	for _, unknown := range []bool{true, false} {
		receipt, err := s.tryForget(erasure.Request{ID: "mistyped"})
		if s.must(err); receipt.Unknown() != unknown {
			t.Errorf("unknown is %v", !unknown)
		}
		s.expectInReceipt(receipt, "NOT REACHED\n  orders.buyer", "backups", map[bool]string{true: "Check the id", false: "on the list already"}[unknown])
	}
}

func TestRestoreKeepsTheErased(t *testing.T) {
	s := newSmallShop(t)
	var log bytes.Buffer
	options := s.options(Follow)
	options.Logger = slog.New(slog.NewTextHandler(&log, nil))
	s.must(s.load().Backup(t.Context(), options, s.path("backup")))
	s.forget(erasure.Request{})
	if err := s.load().Restore(t.Context(), options, s.path("backup")); !strings.Contains(fmt.Sprint(err), "but "+suppress.FileName) {
		t.Errorf("into a full folder: %v", err)
	}
	list, err := os.ReadFile(s.path("state/" + suppress.FileName))
	s.must(errors.Join(err, os.RemoveAll(s.path("state"))))
	s.write("state/"+suppress.FileName, string(list))
	if s.must(s.load().Restore(t.Context(), options, s.path("backup"))); !strings.Contains(log.String(), "people=1") {
		t.Errorf("the restore does not warn:\n%s", &log)
	}
	s.drop(2, true)
	if s.run(CatchUp); marked(strings.Join(s.rows("out/people"), "")) {
		t.Error("later input has brought the person back")
	}
	s.forget(erasure.Request{})
	s.expectNoTrace("after erasing again")
}

func TestErasureOnS3(t *testing.T) {
	root := storagetest.S3(t).Root
	for name, mode := range map[string]Mode{"live": CatchUp, "bounded": Once} {
		out := root + "/" + name
		s := newShop(t, strings.ReplaceAll(smallPipeline, "path: out", "path: "+out))
		stored := func() (all string) {
			for file, err := range storagetest.Store(t, out).List(t.Context(), out, storage.Deep) {
				s.must(err)
				all += file.Location + "\n" + storagetest.Read(t, file.Location)
			}
			return all
		}
		s.drop(0, true)
		if s.run(mode); !marked(stored()) {
			t.Fatalf("%s: the person was never stored", name)
		}
		s.forget(erasure.Request{})
		if s.expectNoTrace(name); marked(stored()) || strings.Count(stored(), "Ann") != 2 {
			t.Errorf("%s: the store has\n%s", name, stored())
		}
	}
}

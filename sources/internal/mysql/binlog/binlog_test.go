package binlog

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"slices"
	"testing"

	"github.com/go-mysql-org/go-mysql/mysql"
	"github.com/klauspost/compress/zstd"
)

// MariaDB writes none of these events, so they are put together from MySQL's description of them.

func event(kind byte, body ...[]byte) []byte {
	e := append(make([]byte, headerSize), slices.Concat(body...)...)
	e[4] = kind
	binary.LittleEndian.PutUint32(e[9:], uint32(len(e)))
	return e
}

var (
	tableID  = []byte{7, 0, 0, 0, 0, 0, 0, 0}
	oneInt   = event(tableEvent, tableID, []byte("\x01d\x00\x01t\x00"), []byte{1, mysql.MYSQL_TYPE_LONG, 0, 1})
	image    = []byte{0, 42, 0, 0, 0}
	inserted = event(insertV2, tableID, []byte{2, 0, 1, 1}, image)
	begin    = event(queryEvent, make([]byte, 13), []byte("\x00BEGIN"))
	commit   = event(commitEvent, make([]byte, 8))
	fifth    = event(gtidEvent, []byte{0}, bytes.Repeat([]byte{0xaa}, 16), []byte{5, 0, 0, 0, 0, 0, 0, 0})
)

const source = "aaaaaaaa-aaaa-aaaa-aaaa-aaaaaaaaaaaa"

func assemble(events ...[]byte) (all []*Transaction, err error) {
	a := newAssembler(func(_, name string) bool { return name == "t" }, Position{}, 1<<20, func(t *Transaction) { all = append(all, t) })
	for _, e := range events {
		if err := a.add(e); err != nil {
			return all, err
		}
	}
	return all, nil
}

func TestCompressedTransactionOfMySQL(t *testing.T) {
	encoder, _ := zstd.NewWriter(nil)
	payload := encoder.EncodeAll(slices.Concat(begin, oneInt, inserted, commit), nil)
	all, err := assemble(fifth, event(payloadEvent, []byte{2, 1, 0, 1, 1, byte(len(payload)), 0}, payload))
	if err != nil || len(all) != 1 || len(all[0].Events) != 1 {
		t.Fatalf("got %+v, %v", all, err)
	}
	if images, _ := all[0].Events[0].Images(); !bytes.Equal(images, image) || all[0].Events[0].Partial {
		t.Errorf("got %+v", all[0].Events[0])
	}
	history := ParseHistory(source+":1-4", false)
	if history.Add(all[0].GTID); history.String() != source+":1-5" {
		t.Errorf("the GTIDs are %s", history)
	}
}

func TestTaggedGTIDsLeaveTheHistoryUnknown(t *testing.T) {
	// Read as a list without tags, this one's count of intervals overflows when it is checked.
	tagged := slices.Concat([]byte{1, 1, 0, 0, 0, 0, 0, 1}, bytes.Repeat([]byte{0xaa}, 16), []byte("\x0eabcdefx"), make([]byte, 24))
	all, err := assemble(event(earlierEvent, tagged))
	if err != nil || len(all) != 1 {
		t.Fatalf("got %+v, %v", all, err)
	}
	history := ParseHistory(source+":1-4", false)
	if history.Add(all[0].GTID); history.Known() {
		t.Errorf("the GTIDs are %s", history)
	}
}

func TestTransactionCutOffByACrashIsDropped(t *testing.T) {
	all, err := assemble(fifth, begin, oneInt, inserted, event(rotateEvent, []byte("\x04\x00\x00\x00\x00\x00\x00\x00log.2")), event(taggedEvent), begin, commit)
	if err != nil || len(all) != 1 || len(all[0].Events) != 0 || all[0].End.File != "log.2" {
		t.Fatalf("got %+v, %v", all, err)
	}
	history := ParseHistory(source+":1-4", false)
	if history.Add(all[0].GTID); history.Known() {
		t.Errorf("after a tagged GTID the set is %s", history)
	}
}

func TestWrongChecksumIsAnError(t *testing.T) {
	format := event(formatEvent, []byte{1, 0, 0, 0, 0})
	sound := binary.LittleEndian.AppendUint32(slices.Clone(commit), crc32.ChecksumIEEE(commit))
	if _, err := assemble(format, sound); err != nil {
		t.Fatal(err)
	}
	sound[headerSize]++
	if _, err := assemble(format, sound); err == nil {
		t.Error("a changed event was accepted")
	}
}

func TestEventsThatAreCutShortNeverPanic(t *testing.T) {
	whole := [][]byte{fifth, begin, oneInt, inserted}
	for i, e := range whole {
		for size := range len(e) - len(image) {
			cut := slices.Clone(whole)
			cut[i] = e[:size]
			if all, err := assemble(append(cut, commit)...); err == nil && len(all[0].Events) > 0 && all[0].Events[0].Table.Unreadable == nil {
				t.Errorf("event %d was accepted with %d of its bytes", i, size)
			}
		}
	}
}

package files

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"

	"streamd/engine/batch"
	"streamd/sources/internal/format"
	"streamd/sources/internal/unpack"
	"streamd/state"
)

// The state holds the inferred schema under schemaKey, and each entry under entryPrefix and its
// number. Every value starts with the version of its encoding.
const (
	schemaKey    = "s"
	entryPrefix  = "f"
	stateVersion = 1
	// packedVersion marks an entry that has a packedRecord before its name.
	packedVersion = 2
	// memory is how long a file that has gone is still recognised if it comes back.
	memory = 7 * 24 * time.Hour
)

var errState = errors.New("the state of a file source is damaged, or was written by a newer streamd")

// entry is what is known of one file, under whatever name it goes.
type entry struct {
	id   uint64
	name string
	kind kind
	// stamp is from when the file was last examined.
	stamp    stamp
	birth    int64
	position format.Position
	print    fingerprint
	// lost is when the file was found to be gone, or 0.
	lost int64
	// grew says that the file was read in more than one go, as logs are.
	grew bool
	// packed is nil for a plain file.
	packed *packed

	// verdict is set if the file was found to have a flaw, and session between two parts of a backlog.
	// Neither is stored.
	verdict *verdict
	session *session
}

// ledger holds the entries.
type ledger struct {
	space   *state.Space
	pattern *pattern
	nextID  uint64
	byName  map[string]*entry
	// byInode and lost hold the entries whose files may turn up under another name. lost has those
	// that are in byName no more.
	byInode map[uint64][]*entry
	lost    map[likeness][]*entry
	// lostByLineage has the same as lost, for files that may turn up compressed.
	lostByLineage map[string][]*entry
	growing       recent[*entry]
	changed       map[*entry]struct{}
	expired       time.Time
}

// likeness is what a move to another file system keeps.
type likeness struct{ size, modified int64 }

func (s stamp) likeness() likeness { return likeness{s.size, s.modified} }

func loadLedger(space *state.Space, p *pattern) (*ledger, error) {
	l := &ledger{
		space: space, pattern: p, byName: map[string]*entry{}, byInode: map[uint64][]*entry{},
		lost: map[likeness][]*entry{}, growing: recent[*entry]{limit: 16}, changed: map[*entry]struct{}{},
		lostByLineage: map[string][]*entry{},
	}
	return l, space.Scan([]byte(entryPrefix), func(key, value []byte) error {
		var record entryRecord
		n, err := binary.Decode(value, binary.LittleEndian, record[:])
		if err != nil || (record[0] != stateVersion && record[0] != packedVersion) || len(key) != len(entryPrefix)+8 {
			return errState
		}
		e := record.entry()
		if record[0] == packedVersion {
			var more packedRecord
			m, err := binary.Decode(value[n:], binary.LittleEndian, more[:])
			packing, ok := unpack.FromCode(more[0])
			if n += m; err != nil || !ok {
				return errState
			}
			e.packed = &packed{packing, unpack.Mark{Raw: more[1], Text: more[2]}, more[3], fingerprint{uint64(more[4]), uint64(more[5])}}
		}
		e.id, e.name = binary.BigEndian.Uint64(key[len(entryPrefix):]), p.local(string(value[n:]))
		l.nextID = e.id + 1
		l.index(e)
		if e.grew {
			l.growing.touch(e)
		}
		return nil
	})
}

// entryRecord is the stored form of an entry. The name follows it.
type entryRecord [12]int64

type packedRecord [6]int64

func (e *entry) record() []int64 {
	var grew int64
	if e.grew {
		grew = 1
	}
	record := []int64{
		stateVersion, int64(e.kind), int64(e.stamp.inode), e.stamp.size, e.stamp.modified, e.birth,
		e.position.Offset, e.position.Lines, int64(e.print.head), int64(e.print.tail), e.lost, grew,
	}
	if p := e.packed; p != nil {
		record[0] = packedVersion
		record = append(record, p.packing.Code(), p.mark.Raw, p.mark.Text, p.offset, int64(p.print.head), int64(p.print.tail))
	}
	return record
}

func (r *entryRecord) entry() *entry {
	return &entry{
		kind: kind(r[1]), stamp: stamp{uint64(r[2]), r[3], r[4]}, birth: r[5],
		position: format.Position{Offset: r[6], Lines: r[7]}, print: fingerprint{uint64(r[8]), uint64(r[9])},
		lost: r[10], grew: r[11] != 0,
	}
}

func (e *entry) key() []byte { return binary.BigEndian.AppendUint64([]byte(entryPrefix), e.id) }

func (l *ledger) index(e *entry) {
	l.byInode[e.stamp.inode] = append(l.byInode[e.stamp.inode], e)
	if e.lost == 0 {
		l.byName[e.name] = e
	} else {
		l.lost[e.stamp.likeness()] = append(l.lost[e.stamp.likeness()], e)
		l.lostByLineage[lineage(e.name)] = append(l.lostByLineage[lineage(e.name)], e)
	}
}

func (l *ledger) unindex(e *entry) {
	remove(l.byInode, e.stamp.inode, e)
	if e.lost != 0 {
		remove(l.lost, e.stamp.likeness(), e)
		remove(l.lostByLineage, lineage(e.name), e)
	} else if l.byName[e.name] == e {
		delete(l.byName, e.name)
	}
}

func remove[K comparable](index map[K][]*entry, key K, e *entry) {
	if index[key] = slices.DeleteFunc(index[key], func(other *entry) bool { return other == e }); len(index[key]) == 0 {
		delete(index, key)
	}
}

func (l *ledger) create() *entry {
	l.nextID++
	return &entry{id: l.nextID - 1}
}

// place records where an entry's file is now.
func (l *ledger) place(e *entry, name string, s stamp, birth int64) {
	if e.name == name && e.stamp == s && e.lost == 0 {
		return
	}
	l.unindex(e)
	e.name, e.stamp, e.birth, e.lost = name, s, birth, 0
	l.index(e)
	l.changed[e] = struct{}{}
}

// lose records that an entry's file is nowhere to be found.
func (l *ledger) lose(e *entry) {
	l.unindex(e)
	e.lost = time.Now().UnixNano()
	l.index(e)
	l.changed[e] = struct{}{}
}

// advance records how far a file has been read.
func (l *ledger) advance(e *entry, to format.Position, print fingerprint) {
	if to == e.position {
		return
	}
	if e.position.Offset > 0 {
		e.grew = true
		l.growing.touch(e)
	}
	e.position, e.print = to, print
	l.changed[e] = struct{}{}
}

// repack records how an entry's text is packed, and how far the file has been read.
func (l *ledger) repack(e *entry, p *packed) {
	if p == nil || e.packed == nil || *p != *e.packed {
		e.packed, l.changed[e] = p, struct{}{}
	}
}

func (l *ledger) forget(e *entry) {
	l.unindex(e)
	delete(l.changed, e)
	l.space.Delete(e.key())
}

// save writes the entries that changed, and now and then drops those that were lost long ago.
func (l *ledger) save() {
	var value []byte
	for e := range l.changed {
		value = value[:0]
		for _, n := range e.record() {
			value = binary.LittleEndian.AppendUint64(value, uint64(n))
		}
		value = append(value, l.pattern.portable(e.name)...)
		l.space.Set(e.key(), value)
	}
	l.changed = map[*entry]struct{}{}
	if time.Since(l.expired) < time.Hour {
		return
	}
	l.expired = time.Now()
	for _, entries := range l.lost {
		for _, e := range slices.Clone(entries) {
			if time.Since(time.Unix(0, e.lost)) > memory {
				l.forget(e)
			}
		}
	}
}

func saveSchema(space *state.Space, t *table) {
	value := binary.LittleEndian.AppendUint32([]byte{stateVersion}, uint32(t.stored))
	for _, column := range t.schema {
		value = append(value, byte(column.Type.Kind), column.Type.Precision, column.Type.Scale)
		value = append(binary.LittleEndian.AppendUint32(value, uint32(len(column.Name))), column.Name...)
	}
	space.Set([]byte(schemaKey), value)
}

// loadSchema tells whether there was one to load.
func loadSchema(space *state.Space, t *table) (bool, error) {
	value, ok, err := space.Get([]byte(schemaKey))
	if !ok || err != nil {
		return false, err
	}
	if len(value) < 5 || value[0] != stateVersion {
		return false, fmt.Errorf("source %s: %w", t.src.Name, errState)
	}
	t.stored = int(binary.LittleEndian.Uint32(value[1:]))
	for value = value[5:]; len(value) > 0; {
		if len(value) < 7 || len(value)-7 < int(binary.LittleEndian.Uint32(value[3:])) {
			return false, fmt.Errorf("source %s: %w", t.src.Name, errState)
		}
		end := 7 + int(binary.LittleEndian.Uint32(value[3:]))
		columnType := batch.Type{Kind: batch.Kind(value[0]), Precision: value[1], Scale: value[2]}
		t.schema, value = append(t.schema, batch.Column{Name: string(value[7:end]), Type: columnType}), value[end:]
	}
	return true, nil
}

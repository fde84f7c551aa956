package mysql

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"

	"streamd/engine/batch"
	"streamd/internal/rowcode"
	"streamd/sinks/internal/changes"
	"streamd/state"
)

// The keys of a live sink's state, which are part of the checkpoint format. Numbers in keys are 8
// bytes, big-endian, and those in values are varints.
//
//	l                                     the ledger
//	o epoch piece                         rows to add, for bySerial
//	o epoch ID row length-of-ID piece     the row's weight and, for byCopy, its count before that
//	c ID                                  the row's count, for byCopy
//
// So a scan finds together all that happened to one ID during a hold, in the order of the table.
const ledgerKey, outboxPrefix, countPrefix = "l", "o", "c"

const numberSize = 8

// manyEntries is the size from which an outbox is worth a range deletion.
const manyEntries = 1 << 16

// ledger says what the outbox holds: the changes of one epoch. An epoch here is one transaction on
// the server, so it spans all the checkpoints of a hold.
type ledger struct {
	Epoch uint64 `json:"epoch"`
	// Open says that the epoch is not yet whole.
	Open    bool   `json:"open,omitempty"`
	Pieces  uint64 `json:"pieces"`
	Entries int    `json:"entries"`
}

// outbox carries changes from Write, through state, to the server.
type outbox struct {
	*layout
	ledger
	space *state.Space

	// added and net hold the changes since the last checkpoint.
	added   [][]byte
	net     changes.Net
	scratch []byte
}

func (o *outbox) load() error {
	data, _, err := o.space.Get([]byte(ledgerKey))
	if err == nil && json.Unmarshal(data, &o.ledger) != nil {
		return fmt.Errorf("the sink's state is damaged: %q is no ledger", data)
	}
	return err
}

func (o *outbox) record() error {
	data, err := json.Marshal(o.ledger)
	if err == nil {
		o.space.Set([]byte(ledgerKey), data)
	}
	return err
}

func (o *outbox) prefix(dst []byte) []byte {
	return binary.BigEndian.AppendUint64(append(dst, outboxPrefix...), o.Epoch)
}

func (o *outbox) add(b *batch.Batch) {
	if o.identity == bySerial {
		o.added = append(o.added, changes.Encode(nil, b.Columns, changes.All(b)))
		return
	}
	for row := range b.Len {
		id := shorten(o.appendCode(o.scratch[:0], b.Columns, row))
		o.scratch = append(rowcode.Append(id, b.Columns, row), byte(len(id)))
		o.net.Add(o.scratch, changes.Weight(b.Weights, row))
	}
}

// split takes apart a change as add encodes it.
func split(change []byte) (id, code []byte) {
	last := len(change) - 1
	return change[:change[last]], change[change[last]:last]
}

// stage writes the added rows and the net changes to state. The last whole epoch must have been applied.
func (o *outbox) stage(net []changes.Entry) error {
	if !o.Open {
		if err := o.trim(); err != nil {
			return err
		}
		o.ledger = ledger{Epoch: o.Epoch + 1, Open: true}
	}
	for _, rows := range o.added {
		o.put("", rows)
		o.Pieces++
	}
	var value []byte
	for _, change := range net {
		value = binary.AppendVarint(value[:0], change.Count)
		if o.identity == byCopy {
			before, err := o.recount(change)
			if err != nil {
				return err
			}
			value = binary.AppendVarint(value, before)
		}
		o.put(change.Key, value)
	}
	o.added, o.Pieces = nil, o.Pieces+1
	return nil
}

func (o *outbox) put(change string, value []byte) {
	o.scratch = binary.BigEndian.AppendUint64(append(o.prefix(o.scratch[:0]), change...), o.Pieces)
	o.space.Set(o.scratch, value)
	o.Entries++
}

// recount applies a change to its row's count, and gives the count before it.
func (o *outbox) recount(change changes.Entry) (before int64, err error) {
	id := change.Key[:change.Key[len(change.Key)-1]]
	o.scratch = append(append(o.scratch[:0], countPrefix...), id...)
	stored, _, err := o.space.Get(o.scratch)
	if err != nil {
		return 0, err
	}
	before, _ = binary.Varint(stored)
	switch after := before + change.Count; {
	case after < 0:
		return 0, changes.ErrNotHeld
	case after == 0:
		o.space.Delete(o.scratch)
	default:
		o.space.Set(o.scratch, binary.AppendVarint(stored[:0], after))
	}
	return before, nil
}

// trim empties the outbox.
func (o *outbox) trim() error {
	entries := o.Entries
	if o.Entries = 0; entries == 0 {
		return nil
	}
	if entries >= manyEntries {
		o.space.DeletePrefix(o.prefix(nil))
		return nil
	}
	return o.space.Scan(o.prefix(nil), func(key, _ []byte) error {
		o.space.Delete(key)
		return nil
	})
}

// scanAdded visits the committed rows to add, in order.
func (o *outbox) scanAdded(visit func(*batch.Batch) error) error {
	decoder := changes.NewDecoder(o.schema)
	return o.space.Scan(o.prefix(nil), func(_, rows []byte) error { return decoder.Decode(rows, visit) })
}

// delta is all that an epoch does to one row. Its weight may be zero.
type delta struct {
	id, code       []byte
	weight, before int64
}

// scanDeltas visits the committed changes in the order of their IDs. A delta is valid during the call.
func (o *outbox) scanDeltas(visit func(delta) error) error {
	var change []byte
	var d delta
	prefix := o.prefix(nil)
	err := o.space.Scan(prefix, func(key, value []byte) error {
		weight, n := binary.Varint(value)
		next := key[len(prefix) : len(key)-numberSize]
		if bytes.Equal(next, change) {
			d.weight += weight
			return nil
		}
		if change != nil {
			if err := visit(d); err != nil {
				return err
			}
		}
		change = append(change[:0], next...)
		d.id, d.code = split(change)
		d.weight = weight
		d.before, _ = binary.Varint(value[n:])
		return nil
	})
	if err != nil || change == nil {
		return err
	}
	return visit(d)
}

package files

import (
	"encoding/binary"

	"streamd/engine/batch"
	"streamd/sinks/internal/changes"
	"streamd/sinks/internal/folder"
	"streamd/state"
)

// A held draft is stored under heldPrefix and its number. The rows that follow its staged file
// are under piecePrefix, its number and a count. Numbers are 8 bytes, big-endian.
const heldPrefix, piecePrefix = "h", "r"

// heldDraft is the stored form of a draft.
type heldDraft struct {
	Number uint64 `json:"number"`
	Dir    string `json:"dir"`
	// Size is how much of the staged file counts, and Encoder continues it from there.
	Size    int64  `json:"size"`
	Encoder []byte `json:"encoder,omitempty"`
}

// hold says what state has of a draft, and what it lacks.
type hold struct {
	stored bool
	pieces uint64
	// fresh holds the rows since the last checkpoint, unless they have bypassed it.
	fresh    []byte
	bypassed bool
}

func numberedKey(prefix string, numbers ...uint64) []byte {
	key := []byte(prefix)
	for _, n := range numbers {
		key = binary.BigEndian.AppendUint64(key, n)
	}
	return key
}

// storeHeld writes the changes of all open drafts. The spilled ones are wholly in synced files.
func (s *appender) storeHeld(spilled []*draft) error {
	for _, d := range spilled {
		s.dropHeld(d)
		s.holds[d] = new(hold)
	}
	for d, h := range s.holds {
		if !h.stored {
			record := heldDraft{Number: d.number, Dir: d.dir, Size: d.size, Encoder: d.encoder.Save()}
			if err := store(s.Config, numberedKey(heldPrefix, d.number), record); err != nil {
				return err
			}
			h.stored = true
		}
		if len(h.fresh) > 0 {
			s.State.Set(numberedKey(piecePrefix, d.number, h.pieces), h.fresh)
			h.pieces, h.fresh = h.pieces+1, nil
		}
	}
	return nil
}

func (s *appender) dropHeld(d *draft) {
	h := s.holds[d]
	delete(s.holds, d)
	if h.stored {
		s.State.Delete(numberedKey(heldPrefix, d.number))
	}
	for piece := range h.pieces {
		s.State.Delete(numberedKey(piecePrefix, d.number, piece))
	}
}

// readHeld lists the drafts of the last checkpoint, and makes sure that their files are there.
func readHeld(space *state.Space, f *folder.Folder, withheld []folder.Move) (held []heldDraft, err error) {
	for _, move := range withheld {
		if _, err := f.CheckStaged(move.Staged, 1); err != nil {
			return nil, err
		}
	}
	err = space.Scan([]byte(heldPrefix), func(_, value []byte) error {
		var record heldDraft
		err := decode(value, &record)
		if err == nil && record.Size > 0 {
			_, err = f.CheckStaged(record.Number, record.Size)
		}
		held = append(held, record)
		return err
	})
	return held, err
}

// stagedNumbers lists the staged files that a checkpoint keeps for later.
func stagedNumbers(held []heldDraft, withheld []folder.Move) (staged []uint64) {
	for _, move := range withheld {
		staged = append(staged, move.Staged)
	}
	for _, record := range held {
		if record.Size > 0 {
			staged = append(staged, record.Number)
		}
	}
	return staged
}

// resume claims the folder and reopens the held drafts. They are due at once.
func (s *appender) resume(held []heldDraft) error {
	if err := s.start(stagedNumbers(held, s.withheld)); err != nil {
		return err
	}
	decoder := changes.NewDecoder(s.router.Stored)
	for _, record := range held {
		if err := s.reopen(record, decoder); err != nil {
			return err
		}
	}
	return nil
}

func (s *appender) reopen(record heldDraft, decoder *changes.Decoder) error {
	d := &draft{dir: record.Dir, number: record.Number, size: record.Size, encoder: s.newEncoder()}
	h := &hold{stored: true}
	s.open[d.dir], s.holds[d] = d, h
	if d.size > 0 {
		if err := s.folder.Rewind(d.number, d.size); err != nil {
			return err
		}
		if err := d.encoder.Resume(record.Encoder); err != nil {
			return err
		}
	}
	return s.State.Scan(numberedKey(piecePrefix, d.number), func(_, rows []byte) error {
		h.pieces++
		return decoder.Decode(rows, func(b *batch.Batch) error { return s.add(d, b.Columns, changes.All(b)) })
	})
}

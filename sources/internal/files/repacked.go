package files

import (
	"cmp"
	"context"
	"io"
	"path"
	"slices"
	"strings"
	"time"

	"streamd/sources/internal/format"
	"streamd/sources/internal/unpack"
)

var compressionSuffixes = []string{".gz", ".zst", ".gzip", ".zstd"}

// bareName takes a compressor's suffix off a name.
func bareName(name string) string {
	if extension := path.Ext(name); slices.Contains(compressionSuffixes, strings.ToLower(extension)) {
		return name[:len(name)-len(extension)]
	}
	return name
}

// lineage gives the name that a file had before rotation numbered and compressed it.
func lineage(name string) string {
	name = bareName(name)
	if short := strings.TrimRight(name, "0123456789.-_"); path.Ext(short) != "" || strings.HasPrefix(name[len(short):], ".") {
		return short
	}
	return name
}

func (e *entry) compressed() bool { return e.packed != nil && e.packed.packing.Compressed() }

// forerunners gives the entries that an unread file may hold the text of, in another packing.
func (s *survey) forerunners(p *probe) []*entry {
	if !p.present || p.err != nil || (p.entry != nil && p.entry.taken() > 0) {
		return nil
	}
	bare := bareName(p.name)
	names := []string{p.name}
	if bare != p.name {
		names = append(append(names, bare, lineage(bare)), shorterNames(bare)...)
	}
	for _, suffix := range compressionSuffixes[:2] {
		names = append(names, bare+suffix)
	}
	var found []*entry
	for _, name := range names {
		lost := s.ledger.lostByLineage[lineage(name)]
		found = append(append(found, s.ledger.byName[name]), lost[max(0, len(lost)-4*maxSuspects):]...)
	}
	if bare != p.name && len(s.displaced) <= 4*maxSuspects {
		for e := range s.displaced {
			if lineage(e.name) == lineage(bare) {
				found = append(found, e)
			}
		}
	}
	found = slices.DeleteFunc(found, func(e *entry) bool { return e == nil || e == p.entry || !s.mayContinue(p, e) })
	slices.SortFunc(found, func(a, b *entry) int {
		return cmp.Or(cmp.Compare(b.position.Offset, a.position.Offset), cmp.Compare(b.id, a.id))
	})
	return slices.Compact(found)
}

func (s *survey) mayContinue(p *probe, e *entry) bool {
	_, displaced := s.displaced[e]
	switch {
	case !p.wanted && (!displaced || p.stamp.modified < e.stamp.modified-int64(coarsest)):
		return false // an older generation, which may have the same header
	case e.name == p.name:
		// A file that is delivered again is read again, unless it was damaged or has gained rows.
		return e.compressed() && (displaced || e.taken() < e.stamp.size || p.stamp.size > e.stamp.size)
	case e.compressed():
		return bareName(e.name) == bareName(p.name)
	}
	return bareName(p.name) != p.name
}

// matchText lets a file continue an entry that was compressed, decompressed or mended to make it.
// If that entry's file is still there, it is noted as the probe's twin.
func (s *survey) matchText(p *probe) {
	for _, e := range s.forerunners(p) {
		var state *packed
		same := e.position.Offset > 0 && s.read(p, func(data io.ReaderAt) (ok bool, err error) {
			state, ok, err = s.holdsText(format.File{Path: s.pattern.path(p.name), Data: data, Size: p.stamp.size}, e)
			return ok, err
		})
		switch {
		case p.err != nil:
			return
		case s.isFree(e) && same:
			if p.entry != nil {
				s.ledger.forget(p.entry)
			}
			e.verdict, p.twin = nil, nil
			s.assign(p, e)
			s.ledger.repack(e, state)
			return
		case !s.isFree(e) && (same || bareName(e.name) == bareName(p.name)):
			p.twin = e
		}
	}
}

// holdsText tells whether a file's text begins with what has been read of e, and if so gives e's
// state in that file. A file that cannot be unpacked so far does not, and its reading will say why.
func (s *survey) holdsText(file format.File, e *entry) (state *packed, ok bool, err error) {
	packing, failure := unpack.Detect(file, &s.src, false)
	if failure != nil {
		return nil, false, onlyTransient(failure)
	}
	if packing.Plain() {
		ok, err = e.print.matches(file.Data, e.position.Offset)
		return nil, ok, err
	}
	start := unpack.NewSpool(file, packing)
	defer start.Close()
	if head, failure := printOf(start, min(e.position.Offset, printBytes)); failure != nil || head.head != e.print.head {
		return nil, false, onlyTransient(failure)
	}
	text := unpack.NewText(file, packing, unpack.Mark{})
	defer text.Close()
	if _, failure := text.Skip(context.Background(), e.position.Offset); failure != nil {
		return nil, false, onlyTransient(failure)
	}
	if ok, err = e.print.matches(text, e.position.Offset); !ok {
		return nil, false, err
	}
	state = &packed{packing: packing, offset: file.Size - 1}
	state.print, err = printOf(file.Data, state.offset)
	return state, err == nil, err
}

func onlyTransient(err error) error {
	if isTransient(err) {
		return err
	}
	return nil
}

// holdTwin makes a file wait for the one that it was made from to be deleted.
func (s *survey) holdTwin(p *probe) bool {
	w := s.waits[p.name]
	if p.twin == nil || (w != nil && w.stamp == p.stamp && w.reason != "") {
		return false
	}
	until := s.now.Add(s.tune.quiet)
	if w != nil && w.stamp == p.stamp && w.original != nil {
		until = w.due
	}
	if !time.Now().Before(until) {
		return false
	}
	s.waits[p.name] = &wait{stamp: p.stamp, due: until, quietAt: until, arriving: true, original: p.twin}
	return true
}

package files

import (
	"io"
	"maps"
	"path"
	"slices"
	"strings"
	"unicode"
)

func (s *survey) matchCopy(p *probe) {
	originals := s.originals(p.name)
	for _, e := range originals {
		s.probe(e.name, false, false)
	}
	if len(s.displaced) <= maxSuspects && p.wanted {
		originals = slices.AppendSeq(originals, maps.Keys(s.displaced))
	}
	for _, e := range originals {
		_, displaced := s.displaced[e]
		if !displaced || e.name == p.name || e.taken() == 0 || !s.probes[e.name].present {
			continue
		}
		if s.claim(p, e) || s.claimShortCopy(p, e) {
			return
		}
	}
}

// maxSuspects bounds the work of comparing each new file with those that it may continue.
const maxSuspects = 16

// claimShortCopy recognises a copy that lacks the last rows read from the original: those that
// were written between the copying and the truncation.
func (s *survey) claimShortCopy(p *probe, e *entry) bool {
	if p.stamp.size >= e.taken() || p.err != nil {
		return false
	}
	w := s.waits[p.name]
	compared := w != nil && w.original == e && w.stamp == p.stamp
	var print fingerprint
	offset := p.stamp.size
	if e.packed != nil {
		offset = max(offset-1, 0) // the text in it may be unread
	}
	if !s.read(p, func(data io.ReaderAt) (ok bool, err error) {
		print, err = printOf(data, offset)
		return err == nil && (compared || (offset >= printBytes && print.head == e.takenPrint().head)), err
	}) {
		return false
	}
	if e.packed != nil {
		e.packed.offset, e.packed.print = offset, print
	} else {
		e.position.Offset, e.print = offset, print
	}
	s.assign(p, e)
	return true
}

// holdCopy makes a new file wait if it may be the first half of a copy-and-truncate.
func (s *survey) holdCopy(p *probe) bool {
	until := s.quietAt(p.name, p.stamp, max(p.stamp.modified, p.birth))
	if p.stamp.size == 0 || !s.now.Before(until) {
		return false
	}
	// An original that is as new as its copy needs its entry first.
	for _, name := range shorterNames(p.name) {
		if o := s.probes[name]; o != nil && name > p.name && len(name) < len(p.name) && o.isNew() && !s.holdCopy(o) {
			s.assign(o, s.ledger.create())
		}
	}
	for _, e := range s.originals(p.name) {
		if !s.read(p, func(data io.ReaderAt) (bool, error) { return s.isCopy(data, p.stamp.size, e) }) {
			continue
		}
		s.waits[p.name] = &wait{stamp: p.stamp, due: until, quietAt: until, arriving: true, original: e}
		return true
	}
	return false
}

func (p *probe) isNew() bool {
	return p.present && p.wanted && p.entry == nil && p.twin == nil && p.err == nil
}

// isCopy also says yes if the original has changed since it was probed: the next survey will tell.
func (s *survey) isCopy(data io.ReaderAt, size int64, e *entry) (bool, error) {
	if p := s.probes[e.name]; p == nil || p.entry != e {
		return false, nil
	}
	original, err := s.openHandle(e.name)
	if err != nil {
		return false, err
	}
	defer original.Close()
	ours, err := printOf(data, size)
	if err != nil {
		return false, err
	}
	theirs, _ := printOf(original, size) // an original that is shorter has another print
	intact, err := e.begins(original)
	return ours == theirs || !intact, err
}

// originals gives the entries that a file may be a rotated copy of: those whose names it extends,
// and those that have been growing.
func (s *survey) originals(name string) []*entry {
	var found []*entry
	add := func(e *entry) {
		if e != nil && e.lost == 0 && e.name != name && !slices.Contains(found, e) {
			found = append(found, e)
		}
	}
	for _, shorter := range shorterNames(name) {
		add(s.ledger.byName[shorter])
	}
	for _, e := range s.ledger.growing.items {
		add(e)
	}
	return found
}

// shorterNames gives the names that rotation may have extended to this one.
func shorterNames(name string) (names []string) {
	folder, base := cut(name)
	for i, r := range base {
		if i > 0 && isBreak(r) {
			names = append(names, join(folder, base[:i]), join(folder, base[:i]+path.Ext(base)))
		}
	}
	return names
}

// relatives gives the files beside name that rotation may have made of it, whether or not the
// source's path matches them: for app.csv, such as app.csv.1 and app-0131.csv.
func (s *survey) relatives(name string) []string {
	folder, base := cut(name)
	names, ok := s.listings[folder]
	if !ok {
		if s.remote != nil {
			names = s.remote.names(folder)
		} else {
			names, _ = readNames(s.pattern.path(folder)) // a folder that is gone has no relatives
		}
		slices.Sort(names)
		s.listings[folder] = names
	}
	stem := strings.TrimSuffix(base, path.Ext(base))
	var found []string
	for i, _ := slices.BinarySearch(names, stem); i < len(names) && strings.HasPrefix(names[i], stem); i++ {
		if rest := names[i][len(stem):]; rest != "" && isBreak(rune(rest[0])) {
			found = append(found, join(folder, names[i]))
		}
	}
	return found
}

func isBreak(r rune) bool { return r < unicode.MaxASCII && !unicode.IsLetter(r) && !unicode.IsDigit(r) }

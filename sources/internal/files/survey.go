package files

import (
	"io"
	"maps"
	"path"
	"slices"
	"strings"
	"time"
)

// survey works out which entry each changed file continues. In order of strength, a file is
//
//  1. the entry with its inode, under the same name or another: it grew or was renamed;
//  2. the entry of its name: it was copied back, or the whole folder was moved;
//  3. an entry whose own file was truncated or replaced: it is the copy that rotation made;
//  4. a lost entry of its size and time: it was moved between file systems;
//
// provided always that it begins with what was read of that entry. Failing those, it is
//
//  5. an entry of a like name whose file has gone, and whose text it holds in another packing.
//
// Otherwise it is new.
type survey struct {
	*live
	probes  map[string]*probe
	inOrder []*probe
	// displaced holds the entries whose names no longer lead to the same inode and content.
	displaced map[*entry]struct{}
	listings  map[string][]string
	now       time.Time
}

// probe is what a survey has found under one name.
type probe struct {
	name    string
	stamp   stamp
	birth   int64
	present bool
	// wanted is false for a file that is read only if it continues an entry.
	wanted bool
	entry  *entry
	// twin is an entry whose file this one was made from, and which is still there.
	twin *entry
	err  error
}

// examine surveys the hinted names, and queues what is unread.
func (l *live) examine(found hints) {
	s := &survey{live: l, probes: map[string]*probe{}, displaced: map[*entry]struct{}{}, listings: map[string][]string{}, now: time.Now()}
	for name, h := range found {
		e := l.ledger.byName[name]
		if e == nil || h.written || h.stamp != e.stamp || e.taken() < e.stamp.size {
			s.probe(name, true, h.deleted)
		}
	}
	if len(s.displaced) > 0 {
		for name, w := range l.waits {
			if w.original != nil {
				s.probe(name, true, false)
			}
		}
	}
	for _, p := range s.sorted() {
		for _, e := range s.forerunners(p) {
			if e.lost == 0 {
				s.probe(e.name, false, false)
			}
		}
	}
	for _, rule := range []func(*probe){s.matchInode, s.matchName, s.matchCopy, s.matchLost} {
		for _, p := range s.sorted() {
			if p.present && p.entry == nil && p.err == nil {
				rule(p)
			}
		}
	}
	for _, p := range s.sorted() {
		s.matchText(p)
	}
	s.conclude()
}

func (s *survey) sorted() []*probe {
	if len(s.inOrder) != len(s.probes) {
		s.inOrder = slices.SortedFunc(maps.Values(s.probes), func(a, b *probe) int { return strings.Compare(a.name, b.name) })
	}
	return s.inOrder
}

func (s *survey) probe(name string, wanted, deleted bool) {
	if p := s.probes[name]; p != nil {
		p.wanted = p.wanted || wanted
		return
	}
	p := &probe{name: name, wanted: wanted}
	s.probes[name] = p
	if now, err := s.stat(name); err == nil {
		if p.present, p.stamp = true, now; s.remote == nil {
			p.birth = birthOf(s.pattern.path(name))
		}
	} else if !isAbsent(err) {
		p.err = err
	}
	e := s.ledger.byName[name]
	if e == nil || (p.present && p.sameInode(e) && s.claim(p, e)) || p.err != nil {
		return
	}
	s.displaced[e] = struct{}{}
	if p.present || !deleted {
		for _, relative := range s.relatives(name) {
			s.probe(relative, false, false)
		}
	} else if e.grew || e.taken() < e.stamp.size || lineage(name) != name {
		for _, suffix := range compressionSuffixes[:2] {
			s.probe(name+suffix, false, false)
		}
	}
}

func (p *probe) sameInode(e *entry) bool {
	return p.stamp.inode == e.stamp.inode && (p.birth == e.birth || p.birth == 0 || e.birth == 0)
}

// read calls use with the probe's file.
func (s *survey) read(p *probe, use func(io.ReaderAt) (bool, error)) bool {
	h, err := s.openHandle(p.name)
	if err != nil {
		p.err = err
		return false
	}
	defer h.Close()
	if now, err := h.stamp(); err != nil || now.inode != p.stamp.inode {
		p.err = errChanged
		return false
	}
	ok, err := use(h)
	p.err = err
	return ok
}

// claim gives p the entry e if the content agrees.
func (s *survey) claim(p *probe, e *entry) bool {
	if offset := e.taken(); p.err != nil || p.stamp.size < offset || (offset > 0 && !s.read(p, e.begins)) {
		return false
	}
	s.assign(p, e)
	return true
}

func (s *survey) assign(p *probe, e *entry) {
	p.entry = e
	delete(s.displaced, e)
	s.ledger.place(e, p.name, p.stamp, p.birth)
}

func (s *survey) isFree(e *entry) bool {
	_, displaced := s.displaced[e]
	return displaced || e.lost != 0
}

func (s *survey) matchInode(p *probe) {
	links := slices.Clone(s.ledger.byInode[p.stamp.inode])
	for _, e := range links {
		// With no creation time to go by, a reused inode shows in a new time on the same size.
		if !p.sameInode(e) || (p.birth == 0 && p.stamp.size == e.stamp.size && p.stamp.modified != e.stamp.modified) {
			continue
		}
		if e.lost == 0 && len(links) <= maxSuspects {
			s.probe(e.name, false, false)
		}
		if s.isFree(e) && s.claim(p, e) {
			return
		}
	}
}

func (s *survey) matchName(p *probe) {
	if e := s.ledger.byName[p.name]; e != nil && s.isFree(e) {
		s.claim(p, e)
	}
}

func (s *survey) matchLost(p *probe) {
	candidates := slices.Clone(s.ledger.lost[p.stamp.likeness()])
	if len(s.displaced) <= maxSuspects {
		candidates = slices.AppendSeq(candidates, maps.Keys(s.displaced))
	}
	// File times are coarse enough for two files to share one, so the name must agree too.
	for _, e := range candidates {
		if e.stamp.likeness() == p.stamp.likeness() && path.Base(e.name) == path.Base(p.name) && s.claim(p, e) {
			return
		}
	}
	// A mount that was away comes back with other inodes, and its logs have grown.
	lost := s.ledger.lostByLineage[lineage(p.name)]
	for _, e := range slices.Clone(lost[max(0, len(lost)-maxSuspects):]) {
		if e.name == p.name && e.taken() >= printBytes && p.stamp.size > e.stamp.size && s.claim(p, e) {
			return
		}
	}
}

func (s *survey) conclude() {
	for e := range s.displaced {
		// A file that could not be compared may yet prove to be this one.
		if s.probes[e.name].err == nil {
			s.ledger.lose(e)
		}
	}
	for _, p := range s.sorted() {
		switch {
		case p.err != nil && (p.wanted || s.ledger.byName[p.name] != nil):
			s.retry(p.name, p.stamp, p.err)
		case s.holdTwin(p):
		case p.entry != nil:
			s.enqueue(p.entry)
		case !p.present:
			delete(s.waits, p.name)
		case p.wanted && !s.holdCopy(p):
			s.assign(p, s.ledger.create())
			s.enqueue(p.entry)
		}
	}
}

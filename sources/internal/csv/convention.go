package csv

import (
	"fmt"
	"log/slog"
	"strings"
	"sync"

	"streamd/internal/fault"
	"streamd/sources/internal/format"
	"streamd/sources/internal/spelling"
)

// convention is how one file writes one column. It follows from the file's first evidence, and not
// from the rows being read, so it is the same for every morsel and after a restart.
type convention struct {
	// way is none if the evidence does not settle it.
	way spelling.Ways
	// basis tells people what settled it.
	basis    string
	evidence spelling.Evidence
	// split says that the column's values contradict each other.
	split bool
	// exhaustive says that the search for evidence ran to the end of the text.
	exhaustive bool
}

// evidenceStep is how much of a file is weighed at a time.
const evidenceStep = 64 << 10

// decide goes by the source's options, the file, and then the source's other files.
func (r *reader) decide(part *format.Part, h *head, column int) (convention, error) {
	c, err := r.weighAll(part, h, column)
	if err != nil {
		return c, err
	}
	question := r.question(h, column)
	if c.basis == byValues {
		if err := r.checkEarlierRows(part, h, column, c.way); err != nil {
			return c, err
		}
		r.known.Add(question, uint8(c.way))
		// Between commas, "1,2" could also be a list.
		if own := &r.table.columns[column]; own.Inferred && c.way == spelling.Comma && h.separator == ',' && r.isNews("comma "+question) {
			slog.Warn("a column's commas are read as decimal marks; if it holds lists, set "+r.typeOption(own.Name, "varchar"), "file", part.Path)
		}
	}
	if c.way != 0 || c.split || c.evidence.Marked == 0 {
		return c, nil
	}
	r.consultPeers(column)
	if seen := spelling.Ways(r.known.Add(question, 0)); seen.Single() {
		c.way, c.basis = seen, "as in the source's other files"
		if r.isNews("borrowed " + question) {
			slog.Warn("a file does not show how a column is written, and is read like the source's other files",
				"file", part.Path, "column", r.table.schema[column].Name, r.optionFor(column), seen.Names()[0])
		}
	}
	return c, nil
}

// checkEarlierRows stops at a file that grows to show another way than its first rows were read in.
func (r *reader) checkEarlierRows(part *format.Part, h *head, column int, way spelling.Ways) error {
	borrowed := spelling.Ways(r.known.Add(r.question(h, column), 0))
	if part.From.Offset == 0 || !borrowed.Single() || borrowed == way {
		return nil
	}
	earlier := *part
	earlier.Size = part.From.Offset
	c, err := r.weigh(&earlier, h, column)
	if err != nil || c.way != 0 || c.evidence.Unclear == 0 {
		return err
	}
	option := r.optionFor(column)
	return fault.Failure(fault.Place{File: part.Path, Line: int(part.From.Lines) + 1},
		fmt.Sprintf("column %q: the rows from here on show %s %s, but those above were read as %s, like the source's other files",
			r.table.schema[column].Name, option, way.Names()[0], borrowed.Names()[0]),
		"give such files a source of their own with "+r.source.Option(option, way.Names()[0])+", and run with --reset")
}

// question names what is to be settled. Files with another separator come from elsewhere, and have no say.
func (r *reader) question(h *head, column int) string {
	return fmt.Sprintf("%s %c %s", r.optionFor(column), h.separator, key(r.table.schema[column].Name))
}

func (r *reader) optionFor(column int) string {
	if spelling.IsTime(r.table.schema[column].Type.Kind) {
		return "date_order"
	}
	return "decimal_mark"
}

// consultPeers notes what each of the source's files shows of a column, once.
func (r *reader) consultPeers(column int) {
	once, _ := r.consulted.LoadOrStore(column, new(sync.Once))
	once.(*sync.Once).Do(func() {
		n, open := r.peers()
		for i := range n {
			// A file that cannot be read is no evidence, and is reported when its turn comes.
			file, closer, err := open(i)
			if err != nil {
				continue
			}
			part := &format.Part{File: file, Complete: r.source.Widens}
			if h, _ := r.loadHead(part); h != nil && h.lacking == "" {
				if c, _ := r.weigh(part, h, column); c.basis == byValues {
					r.known.Add(r.question(h, column), uint8(c.way))
				}
			}
			closer.Close()
		}
	})
}

const byValues = "as its values show"

// weighAll is weigh, but goes on beyond a piece of a packed file that leaves the matter open.
func (r *reader) weighAll(part *format.Part, h *head, column int) (convention, error) {
	c, err := r.weigh(part, h, column)
	if err != nil || part.All == nil || !c.exhaustive {
		return c, err
	}
	all, closer := part.All()
	defer closer.Close()
	return r.weigh(&format.Part{File: all, Complete: r.source.Widens}, h, column)
}

// opensWithPoints settles the usual column of numbers from a few rows: one of them has a point that
// can only be decimal, and none has a comma.
func (r *reader) opensWithPoints(part *format.Part, h *head, column int) (points bool) {
	var w window
	if h.separator == ';' || h.body.Offset >= part.Size || w.load(h.view(part), h.body.Offset, probeSize) != nil {
		return false
	}
	for _, record := range r.sampleFrom(&w, h.dialect, margin, len(w.data)).records {
		if field := h.fieldIn(record, column); field >= 0 {
			if strings.Contains(record[field], ",") {
				return false
			}
			if !points {
				n, ok := spelling.ReadNumber(record[field])
				points = ok && n.Ways == spelling.Point
			}
		}
	}
	return points
}

// weigh reads a file from its start until a column's values settle its convention.
func (r *reader) weigh(part *format.Part, h *head, column int) (c convention, err error) {
	dates, options := spelling.IsTime(r.table.schema[column].Type.Kind), r.table.columns[column].Spelling
	set := spelling.WayNamed(options.DecimalMark)
	if dates {
		set = spelling.WayNamed(options.DateOrder)
	}
	if !dates && set == 0 && r.opensWithPoints(part, h, column) {
		return convention{way: spelling.Point, basis: byValues}, nil
	}
	// others is what the file's other columns of the same sort show, and commas whether this one has any.
	var others spelling.Evidence
	commas, euros := false, false
	err = r.eachStretch(h.view(part), h, func(records [][]string) bool {
		for _, record := range records {
			own := h.fieldIn(record, column)
			for i := range record {
				if i != own && !r.hasSay(h, record, i, dates) {
					continue
				}
				traits, ok := traitsOf(r.textOf(record, i), dates)
				if ok && i == own {
					c.evidence.Add(traits)
					euros, commas = euros || traits.Currency == "€", commas || strings.Contains(record[i], ",")
				} else if ok && !traits.Doubtful {
					others.Add(traits)
				}
			}
		}
		c.way, c.split = c.evidence.Verdict()
		// 1.234 is a plain number, unless something in the file speaks of decimal commas.
		theirs, split := others.Verdict()
		plain := !dates && !commas && h.separator != ';' && theirs != spelling.Comma && !split && !euros
		if c.basis = byValues; c.way == 0 && !c.split && plain && c.evidence.Marked > 0 {
			c.way, c.basis = spelling.Point, "as is usual"
		}
		c.exhaustive = c.way == 0 && !c.split && (set == 0 || c.evidence.Plain+c.evidence.Marked == 0)
		return c.exhaustive
	})
	theirs, _ := others.Verdict()
	switch custom := c.evidence.Custom; {
	case set != 0:
		c.way, c.split, c.basis = set, false, "as set"
	case c.way != 0:
	case c.split || c.evidence.Marked == 0:
		c.basis = ""
	case theirs != 0:
		c.way, c.basis = theirs, "as the file's other columns show"
	case custom.Single() && (dates || h.separator != ';'):
		c.way, c.basis = custom, "as is usual"
	default:
		c.basis = ""
	}
	return c, err
}

// firstCurrency gives the first currency sign in a column, if there is one.
func (r *reader) firstCurrency(part *format.Part, h *head, column int) (currency string, err error) {
	err = r.eachStretch(h.view(part), h, func(records [][]string) bool {
		for _, record := range records {
			if field := h.fieldIn(record, column); field >= 0 {
				if n, ok := spelling.ReadNumber(r.textOf(record, field)); ok && n.Currency != "" {
					currency = strings.Clone(n.Currency)
					return false
				}
			}
		}
		return true
	})
	return currency, err
}

// hasSay tells whether a field may speak for another column: one that is known to be text may not.
func (r *reader) hasSay(h *head, record []string, field int, dates bool) bool {
	if !strings.ContainsAny(record[field], "./-,") || h.tagged {
		return false
	}
	for column, own := range h.shapes[0].fields {
		if kind := r.table.schema[column].Type.Kind; own == field {
			return spelling.IsTime(kind) == dates && (dates || spelling.IsNumber(kind))
		}
	}
	return true
}

func traitsOf(text string, date bool) (spelling.Traits, bool) {
	if date {
		m, ok := spelling.ReadMoment(text)
		return m.Traits, ok
	}
	n, ok := spelling.ReadNumber(text)
	return n.Traits, ok
}

// fieldIn gives a column's position in a record, or -1 if it has none or the record will be rejected.
func (h *head) fieldIn(record []string, column int) int {
	for _, s := range h.shapes {
		if field := s.fields[column]; field < len(record) && ((h.tagged && s.tag == record[0]) || (!h.tagged && filledWidth(record) <= int(s.width+h.spare))) {
			return field
		}
	}
	return -1
}

// eachStretch passes a file's records to visit, some at a time, while that wants more.
func (r *reader) eachStretch(part *format.Part, h *head, visit func(records [][]string) (more bool)) error {
	var w window
	for from, size := h.body.Offset, evidenceStep; from < part.Size; {
		if err := w.load(part, from, size); err != nil {
			return err
		}
		s := r.sampleFrom(&w, h.dialect, margin, len(w.data))
		switch {
		case s.bytes > 0:
			if from, size = from+int64(s.bytes), evidenceStep; !visit(s.records) {
				return nil
			}
		case w.last || size > r.sizes.record:
			return nil
		default:
			size *= 4
		}
	}
	return nil
}

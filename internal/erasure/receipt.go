package erasure

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"streamd/internal/pseudonym"
)

// Request asks for one person's erasure.
type Request struct {
	ID string
	// Hashed keeps the person's rows, under pseudonyms.
	Hashed bool
	DryRun bool
	// KeyFile may be empty. NewKey gives the key if nobody has been erased before.
	KeyFile string
	NewKey  func() (pseudonym.Key, error)
}

// Receipt says what an erasure has done. It holds nothing of the person, so it can be kept.
type Receipt struct {
	Pipeline       string
	Hashed, DryRun bool
	// Reference stands for the person: it is the same for the same id and key.
	Reference string
	// List is the path of the suppression list.
	List string
	// Listed says that the person was on it already.
	Listed bool
	Parts  []*Part
	// Exports counts the removed files of the query API.
	Exports int
	// Inputs, Anonymous and Notes are what an erasure leaves alone by design.
	Inputs, Anonymous, Notes []string
	// Models are the files of trained models.
	Models []string
	// Undeclared tells of the sources that hold ids and do not say so.
	Undeclared []string
}

// Part is an output, or a piece of the state.
type Part struct {
	Name string
	Tally
	// Failure is why the part could not be gone through.
	Failure error
}

// Part gives the part with a name, which it adds if need be.
func (r *Receipt) Part(name string) *Part {
	at := slices.IndexFunc(r.Parts, func(p *Part) bool { return p.Name == name })
	if at < 0 {
		at, r.Parts = len(r.Parts), append(r.Parts, &Part{Name: name})
	}
	return r.Parts[at]
}

// Unreached describes each part that may still hold the person.
func (r *Receipt) Unreached() (lines []string) {
	for _, p := range r.Parts {
		switch {
		case p.Failure != nil:
			lines = append(lines, fmt.Sprintf("%s: %v", p.Name, p.Failure))
		case p.Doubtful > 0 && p.Cause != nil:
			lines = append(lines, fmt.Sprintf("%s: %d rows have personal values and no id, and the input that could tell whose they are cannot be read: %v",
				p.Name, p.Doubtful, p.Cause))
		case p.Doubtful > 0:
			lines = append(lines, fmt.Sprintf("%s: %d rows have personal values and no id, and the present input does not tell whose they are\n"+
				"  restore the input that they came from and run this again, or write everything again with `streamd run --reset`", p.Name, p.Doubtful))
		}
	}
	return append(lines, r.Undeclared...)
}

// Unknown tells whether the id is new and was found nowhere, as a mistyped one would be.
func (r *Receipt) Unknown() bool { return !r.Listed && !r.found() }

func (r *Receipt) found() bool {
	return slices.ContainsFunc(r.Parts, func(p *Part) bool { return p.Dropped+p.Changed > 0 })
}

func (r *Receipt) notes() []string {
	notes := slices.Clone(r.Notes)
	for _, p := range r.Parts {
		if p.Nameless > 0 {
			notes = append(notes, fmt.Sprintf("%s: unreadable rows in which no id can be read are kept (%d); look through them", p.Name, p.Nameless))
		}
	}
	return notes
}

func (r *Receipt) copies() []string {
	lines := []string{"backups from before now; after restoring one, erase again", "logs, and whatever was copied out of the outputs"}
	for _, model := range r.Models {
		lines = append(lines, fmt.Sprintf("the model %s, which holds category values of the rows that it learnt from; train it again", model))
	}
	return lines
}

// Print writes the receipt as text.
func (r *Receipt) Print(w io.Writer) error {
	var text strings.Builder
	service, title, listed := map[bool]string{false: "delete", true: "hasher"}[r.Hashed], "Erasure", "is on"
	removed := "removed"
	if r.DryRun {
		title, listed, removed = "Dry run, which changed nothing, of the erasure", "would be on", "to remove"
	}
	fmt.Fprintf(&text, "%s from pipeline %s (%s)\nPerson %s %s the suppression list %s\n\n", title, r.Pipeline, service, r.Reference, listed, r.List)
	switch {
	case r.Unknown() && r.DryRun:
		text.WriteString("NO ROW OF THIS PERSON WAS FOUND. Check the id.\n\n")
	case r.Unknown():
		text.WriteString("NO ROW OF THIS PERSON WAS FOUND. Check the id: later rows that have it will be suppressed.\n" +
			"If it was mistyped, remove the last entry of the list before the next run.\n\n")
	case !r.found():
		text.WriteString("The person was on the list already, and no row of theirs was left.\n\n")
	}
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "deleted\tchanged\trows of")
	for _, p := range r.Parts {
		if p.Failure == nil {
			fmt.Fprintf(table, "%7d\t%7d\t%s\n", p.Dropped, p.Changed, p.Name)
		}
	}
	if err := table.Flush(); err != nil {
		return err
	}
	if r.Exports > 0 {
		fmt.Fprintf(&text, "Exports of the query API %s: %d\n", removed, r.Exports)
	}
	section(&text, "Left alone: the input, which may still hold the person", r.Inputs)
	section(&text, "Left alone: anonymous totals and other outputs with no personal column", r.Anonymous)
	section(&text, "Left alone: copies, which may still hold the person", r.copies())
	section(&text, "Notes", r.notes())
	section(&text, "NOT REACHED", r.Unreached())
	_, err := io.WriteString(w, text.String())
	return err
}

func section(w io.Writer, title string, lines []string) {
	if len(lines) > 0 {
		fmt.Fprintf(w, "\n%s\n", title)
	}
	for _, line := range lines {
		fmt.Fprintf(w, "  %s\n", strings.ReplaceAll(line, "\n", "\n  "))
	}
}

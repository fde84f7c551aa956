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
	List  string
	Parts []*Part
	// Exports counts the removed files of the query API.
	Exports int
	// Inputs, Anonymous and Notes are what an erasure leaves alone by design.
	Inputs, Anonymous, Notes []string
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
	return lines
}

// Print writes the receipt as text.
func (r *Receipt) Print(w io.Writer) error {
	var text strings.Builder
	service, title, listed := map[bool]string{false: "delete", true: "hasher"}[r.Hashed], "Erasure", "is on"
	if r.DryRun {
		title, listed = "Dry run, which changed nothing, of the erasure", "would be on"
	}
	fmt.Fprintf(&text, "%s from pipeline %s (%s)\nPerson %s %s the suppression list %s\n\n", title, r.Pipeline, service, r.Reference, listed, r.List)
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "deleted\tchanged\trows of")
	found := false
	for _, p := range r.Parts {
		if found = found || p.Dropped+p.Changed > 0; p.Failure == nil {
			fmt.Fprintf(table, "%7d\t%7d\t%s\n", p.Dropped, p.Changed, p.Name)
		}
	}
	if err := table.Flush(); err != nil {
		return err
	}
	if !found {
		fmt.Fprintln(&text, "No row of this person was found.")
	}
	if r.Exports > 0 {
		fmt.Fprintf(&text, "Exports of the query API to remove: %d\n", r.Exports)
	}
	section(&text, "Left alone: the input, which may still hold the person", r.Inputs)
	section(&text, "Left alone: anonymous totals and other outputs with no personal column", r.Anonymous)
	section(&text, "Notes", r.Notes)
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

package pipeline

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"slices"
	"strings"
	"sync"

	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/spec"
	"streamd/sources"
)

// heldBytes is how much of its standard output a run holds back, in case it must start over.
const heldBytes = 16 << 20

// widening lets a bounded run start over when a value breaks a type that was inferred from a sample,
// or the sample has missed a field.
type widening struct {
	// types holds the wider types by source and column.
	types map[string]map[string]batch.Type
	// final says that rows which do not fit are now to be rejected.
	final bool
	// sampled says that some source may have fields beyond its sample, and thorough that they are to be sought.
	sampled, thorough bool
}

func (w *widening) apply(source spec.Source) spec.Source {
	if w != nil {
		source.Widens, source.Widened = !w.final, w.types[source.Name]
		source.Thorough, source.Sampled = w.thorough, func() { w.sampled = true }
	}
	return source
}

// runWidening plans and runs until no type is too narrow. If a wider type does not suit the SQL,
// the narrower stays, and the rows that break it are unreadable.
func runWidening(o Options, plan func(Options) (*planned, error), run func(*planned) error) error {
	o.widening = &widening{types: map[string]map[string]batch.Type{}}
	stdout := o.Stdout
	var misfit *sources.Misfit
	var narrower map[string]batch.Type
	for {
		held := &heldWriter{out: stdout}
		o.Stdout = held
		p, err := plan(o)
		switch w := o.widening; {
		case err != nil && misfit != nil:
			w.types[misfit.Source], w.final, w.thorough = narrower, true, w.thorough && !isUnseen(misfit)
			misfit = nil
			continue
		case lacksColumn(err) && w.sampled && !w.thorough:
			w.thorough = true
			continue
		case err != nil:
			return err
		case misfit != nil && isUnseen(misfit):
			o.Logger.Warn("starting over with more columns", "cause", firstLine(misfit))
		case misfit != nil:
			o.Logger.Warn("starting over with a wider type", "column", misfit.Column, "type", misfit.Wider.String(), "cause", firstLine(misfit))
		}
		held.passing = !p.infers()
		err = errors.Join(run(p), p.close())
		var found bool
		if misfit, found = errors.AsType[*sources.Misfit](err); !found || held.printed {
			return errors.Join(err, held.release())
		}
		if narrower = o.widening.types[misfit.Source]; isUnseen(misfit) {
			o.widening.thorough = true
			continue
		}
		wider := map[string]batch.Type{}
		maps.Copy(wider, narrower)
		// A file of another format may have the last word on the type.
		o.widening.final = wider[misfit.Column] == misfit.Wider
		wider[misfit.Column], o.widening.types[misfit.Source] = misfit.Wider, wider
	}
}

func isUnseen(m *sources.Misfit) bool { return m.Wider.Kind == batch.Null }

func lacksColumn(err error) bool {
	e, ok := errors.AsType[*fault.Error](err)
	return ok && e.NoColumn
}

func firstLine(err error) string {
	line, _, _ := strings.Cut(err.Error(), "\n")
	return line
}

func (p *planned) infers() bool {
	return slices.ContainsFunc(slices.Collect(maps.Values(p.catalog.specs)), func(s spec.Source) bool {
		return s.Type == "file" && len(s.Columns) == 0
	})
}

// heldWriter keeps what is written until it is released, or has grown too large.
type heldWriter struct {
	lock             sync.Mutex
	out              io.Writer
	held             bytes.Buffer
	passing, printed bool
}

func (h *heldWriter) Write(text []byte) (int, error) {
	h.lock.Lock()
	defer h.lock.Unlock()
	if !h.passing && h.held.Len()+len(text) <= heldBytes {
		return h.held.Write(text)
	}
	h.passing, h.printed = true, true
	if err := h.release(); err != nil {
		return 0, err
	}
	return h.out.Write(text)
}

func (h *heldWriter) release() error {
	_, err := h.held.WriteTo(h.out)
	return err
}

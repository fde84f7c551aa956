package files

import (
	"context"
	"fmt"
	"slices"

	"streamd/sources/internal/format"
	"streamd/state"
)

// conventionsKey holds what the files have shown of how their values are written.
const conventionsKey = "c"

// describedFiles is how many files Describe tells of.
const describedFiles = 3

// teach lets a format consult the source's other files of its kind.
func (t *table) teach(k kind, f format.Format) format.Format {
	if learner, ok := f.(format.Learner); ok {
		learner.Learn(&t.conventions, func() (int, format.Opener) {
			files, _ := t.list(context.Background()) // what cannot be listed is no evidence
			files = slices.DeleteFunc(files, func(file listed) bool { return file.kind != k })
			return len(files), t.opener(files)
		})
	}
	return f
}

func (t *table) saveConventions(space *state.Space) {
	if stored := t.conventions.Changes(); stored != nil {
		space.Set([]byte(conventionsKey), append([]byte{stateVersion}, stored...))
	}
}

func (t *table) loadConventions(space *state.Space) error {
	value, ok, err := space.Get([]byte(conventionsKey))
	if ok && (len(value) == 0 || value[0] != stateVersion || t.conventions.Restore(value[1:]) != nil) {
		return fmt.Errorf("source %s: %w", t.src.Name, errState)
	}
	return err
}

// Describe tells people what is detected in the first files.
func (b *bounded) Describe() (lines []string, err error) {
	for _, listed := range b.files[:min(len(b.files), describedFiles)] {
		v := b.variantOf(listed.kind, b.partitionOf(listed.name))
		describer, ok := v.format.(format.Describer)
		if !ok {
			continue
		}
		file, err := b.sample(listed, sampleBytes)
		if err != nil {
			return nil, err
		}
		findings, err := describer.Describe(v.schema, file.File)
		if file.Close(); err != nil {
			return nil, err
		}
		lines = append(lines, "file "+file.Path)
		if !file.packing.Plain() {
			lines = append(lines, "  unpacked from: "+file.packing.String())
		}
		for _, finding := range findings {
			lines = append(lines, "  "+finding)
		}
	}
	return lines, nil
}

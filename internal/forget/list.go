package forget

import (
	"context"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"streamd/internal/durable"
	"streamd/internal/fault"
	"streamd/internal/rowedit"
	"streamd/internal/storage"
	"streamd/sources"
)

// file is an input, and what has been found in it.
type file struct {
	storage.Info
	// name is its path from the input folder, with slashes.
	name string
	// real is its location with links followed. stat describes a local file as it was listed.
	real string
	stat fs.FileInfo
	// twins are its other names in the input, through links of either kind.
	twins []*file
	findings
}

func (f *file) withTwins() []*file { return append([]*file{f}, f.twins...) }

// label is a key=value folder.
type label struct{ key, value string }

// labels gives the folders that stand for columns: those in the input, and those with which it ends.
func (e *erasure) labels(f *file) (labels []label) {
	name := f.name
	for dir := e.top(); strings.Contains(storage.Base(dir), "="); dir = storage.Dir(dir) {
		name = storage.Base(dir) + "/" + name
	}
	for segment := range strings.SplitSeq(path.Dir(name), "/") {
		if plain, err := url.PathUnescape(segment); err == nil {
			segment = plain
		}
		if key, value, ok := strings.Cut(segment, "="); ok && key != "" {
			labels = append(labels, label{key, value})
		}
	}
	return labels
}

// top is the folder from which names start.
func (e *erasure) top() string {
	if e.root.Folder {
		return e.Input
	}
	return storage.Dir(e.Input)
}

func (e *erasure) list(ctx context.Context) (err error) {
	if e.from, err = storage.For(e.Input); err != nil {
		return err
	}
	if storage.IsRemote(e.Input) {
		e.Input = storage.Join(e.Input) // as on a disk, a doubled slash counts as one
	}
	if e.to = e.from; !e.inPlace() {
		if e.to, err = storage.For(e.Output); err != nil {
			return err
		}
	}
	if e.root, err = e.from.Stat(ctx, e.Input); durable.Missing(err) {
		return fault.Failure(fault.Place{File: e.Input}, "there is no such file or folder", "check --inputpath")
	} else if err != nil {
		return err
	}
	l := lister{erasure: e, bySize: map[[2]int64][]*file{}}
	if !e.inPlace() {
		l.output = realLocation(e.Output)
	}
	if e.root.Folder {
		return l.addFolder(ctx, e.Input, "", []string{realLocation(e.Input)})
	}
	return l.addFile(e.root, storage.Base(e.Input))
}

// realLocation spells a location in one way, with links followed as far as it exists.
func realLocation(location string) string {
	if storage.IsRemote(location) {
		return storage.Canonical(location)
	}
	if real, err := filepath.EvalSymlinks(location); err == nil {
		if here, err := os.Getwd(); err == nil && !filepath.IsAbs(real) {
			return filepath.Join(realLocation(here), real)
		}
		return real
	}
	if location = filepath.Clean(location); filepath.Dir(location) == location {
		return location
	}
	return filepath.Join(realLocation(filepath.Dir(location)), filepath.Base(location))
}

type lister struct {
	*erasure
	output string
	// bySize finds the local files that could be one, by their size and time.
	bySize map[[2]int64][]*file
}

// addFolder follows links to folders, unless they lead to one of those that it is within.
func (l *lister) addFolder(ctx context.Context, folder, prefix string, within []string) error {
	var entries []storage.Info
	for entry, err := range l.from.List(ctx, folder, storage.Shallow) {
		if err != nil {
			return err
		}
		entries = append(entries, entry)
	}
	slices.SortFunc(entries, func(a, b storage.Info) int { return strings.Compare(a.Location, b.Location) })
	for _, entry := range entries {
		var err error
		switch base := storage.Base(entry.Location); {
		case entry.Folder && strings.HasSuffix(entry.Location, "/"):
			err = fault.Failure(fault.Place{File: entry.Location + "/"}, "keys with two slashes in a row cannot be searched", "move those objects to keys with single slashes")
		case entry.Folder && (realLocation(entry.Location) == l.output || slices.Contains(within, realLocation(entry.Location))):
		case isHidden(base, entry.Folder):
			err = l.addHidden(entry, prefix+base)
		case entry.Folder:
			err = l.addFolder(ctx, entry.Location, prefix+base+"/", append(within, realLocation(entry.Location)))
		default:
			err = l.addFile(entry, prefix+base)
		}
		if err != nil {
			return err
		}
	}
	return l.passOverBrokenLinks(folder)
}

func isHidden(base string, folder bool) bool {
	return base != "" && storage.IsHidden(base) && (!folder || !strings.Contains(base, "="))
}

func (l *lister) addHidden(entry storage.Info, name string) error {
	f := &file{Info: entry, name: name, real: realLocation(entry.Location)}
	switch base := path.Base(name); {
	case entry.Folder && l.inPlace() && slices.Contains([]string{"_delta_log", ".hoodie", "_spark_metadata"}, base):
		return fault.Failure(fault.Place{File: entry.Location}, "this log lists the table's files, and would no longer fit them",
			"erase the person with the table's own tools, or write plain files with -o")
	case base == "_metadata" && !entry.Folder:
		l.summaries = append(l.summaries, f)
	case !entry.Folder && (entry.Size == 0 && base[0] == '_' || base == "_SUCCESS" || base == "_common_metadata"):
		l.markers = append(l.markers, f)
	case path.Ext(base) == ".crc", strings.HasPrefix(base, draftTag), base == ".DS_Store", !entry.Folder && entry.Size == 0:
	default:
		l.passOver(entry.Location, "is hidden or unfinished")
	}
	return nil
}

func (l *lister) passOver(location, why string) {
	l.unread++
	l.warn("%s %s, and %s", location, why, l.passedOver())
}

// passOverBrokenLinks tells of what a listing leaves out: the files may be on a disk that is not mounted.
func (l *lister) passOverBrokenLinks(folder string) error {
	if storage.IsRemote(folder) {
		return nil
	}
	entries, err := os.ReadDir(folder)
	for _, entry := range entries {
		if link := filepath.Join(folder, entry.Name()); entry.Type() == fs.ModeSymlink {
			if _, err := os.Stat(link); durable.Missing(err) {
				l.passOver(link, "is a link to nothing")
			}
		}
	}
	return err
}

func (e *erasure) passedOver() string {
	if e.inPlace() {
		return "was not searched"
	}
	return "was neither searched nor copied"
}

func (l *lister) addFile(entry storage.Info, name string) (err error) {
	f := &file{Info: entry, name: name, real: realLocation(entry.Location)}
	if storage.IsRemote(entry.Location) {
		l.files = append(l.files, f)
		return nil
	}
	if f.stat, err = os.Stat(entry.Location); err != nil {
		return err
	}
	if !f.stat.Mode().IsRegular() {
		if l.root.Folder {
			l.passOver(entry.Location, "is not a plain file")
			return nil
		}
		return fault.Usage(fault.Place{File: entry.Location}, "this is not a file that can be read twice", "save it as a file first")
	}
	f.Size = f.stat.Size()
	key := [2]int64{f.Size, f.stat.ModTime().UnixNano()}
	for _, first := range l.bySize[key] {
		if os.SameFile(first.stat, f.stat) {
			first.twins = append(first.twins, f)
			return nil
		}
	}
	l.bySize[key], l.files = append(l.bySize[key], f), append(l.files, f)
	return nil
}

// checkOutput refuses an output folder in which writing would harm the input.
func (e *erasure) checkOutput(ctx context.Context) error {
	if e.inPlace() {
		return nil
	}
	place := fault.Place{File: e.Output}
	if info, err := e.to.Stat(ctx, e.Output); err == nil && !info.Folder {
		return fault.Usage(place, "this is a file, and --outputpath takes a folder", "name a folder; it is made if need be")
	}
	inputs, targets := map[string]bool{}, map[string]bool{}
	for _, first := range e.files {
		for _, f := range first.withTwins() {
			inputs[f.real], inputs[realEntry(f.Location)] = true, true
			targets[realEntry(storage.Join(e.Output, f.name))] = true
		}
	}
	for target := range targets {
		if inputs[target] {
			return fault.Usage(place, "writing to this folder would replace the input", "choose another folder, or ask for that with --in-place")
		}
	}
	if _, inside := storage.Rel(realLocation(e.Input), realLocation(e.Output)); !inside {
		return nil
	}
	// An output folder within the input is not searched, so it may hold only what an earlier run wrote.
	for entry, err := range e.to.List(ctx, e.Output, storage.Deep) {
		if err != nil {
			return err
		}
		if !targets[realEntry(entry.Location)] && !isHidden(storage.Base(entry.Location), false) {
			return fault.Usage(place, fmt.Sprintf("this folder is within the input, and its file %s would not be searched", entry.Location),
				"choose a new folder, or one outside the input")
		}
	}
	return nil
}

// realEntry is realLocation for a name that may itself be a link.
func realEntry(location string) string {
	return storage.Join(realLocation(storage.Dir(location)), storage.Base(location))
}

// read opens a file as a table for as long as use takes.
func (e *erasure) read(ctx context.Context, f *file, use func(rowedit.Table) error) error {
	data, err := e.from.Open(ctx, f.Info)
	if err != nil {
		return err
	}
	defer data.Close()
	table, err := sources.OpenForEdit(rowedit.File{
		Path: f.Location, Data: data, Size: f.Size, Named: !e.root.Folder, Options: e.Options,
		Expected: append([]string{e.IDColumn}, e.Personal...), Names: e.Schema.Order(),
	})
	if err != nil {
		return err
	}
	return use(table)
}

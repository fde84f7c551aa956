package survey

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"streamd/internal/storage"
)

// Selection is the files of a source, in a form that both streamd and Flink can list.
type Selection struct {
	// Root is a folder or a file.
	Root string
	// wanted and skipped match whole paths, and data matches the names of files that may hold rows.
	wanted, skipped, data *regexp.Regexp
}

// These follow the rules of the file source. [Selection.Takes] tells where they fall short.
const (
	visible   = `[^/._][^/]*`
	suffixes  = `[-._\d]*(\.gz|\.zst)?`
	dataNames = `.*/([^/.]+|[^/]*\.(?i:csv|tsv|psv|tbl|json|jsonl|ndjson|parquet|parq|pq|txt|log|dat))` + suffixes
	// belowDraft follows a root, and matches all that has or lies under a hidden name.
	belowDraft  = `(/.*)?/([._][^/]*|~\$[^/]*|[^/]*\.(?i:tmp|part|partial|filepart|crdownload|_COPYING_))(/.*)?`
	noticeNames = `.*/(?i:(readme|license|notice)(\.txt)?)` + suffixes
	aboutNames  = `.*/([^/]*[-_.])?(?i:(manifest|metadata|schema|datapackage)\.json)` + suffixes
)

// Absolute gives a location that means the same to a process with another working folder.
func Absolute(location string) (string, error) {
	if storage.IsRemote(location) {
		return location, nil
	}
	return filepath.Abs(location)
}

// Path gives a location as Flink's file.path shows it, which is without its store.
func Path(location string) string {
	if _, rest, remote := strings.Cut(location, "://"); remote {
		_, path, _ := strings.Cut(rest, "/")
		return "/" + path
	}
	return filepath.ToSlash(location)
}

// Select reads a source's path. With a format, a file's extension makes no difference.
func Select(ctx context.Context, path, format string, exclude []string) (*Selection, error) {
	path, err := Absolute(path)
	if err != nil {
		return nil, err
	}
	store, err := storage.For(path)
	if err != nil {
		return nil, err
	}
	literal := func(location string) string { return regexp.QuoteMeta(strings.TrimSuffix(Path(location), "/")) }
	s, wanted, named := &Selection{Root: path}, literal(path), false
	info, err := store.Stat(ctx, path)
	if err == nil && !info.Folder {
		return s, nil
	}
	if err != nil && strings.ContainsAny(path, "*?[{") {
		for strings.ContainsAny(s.Root, "*?[{") {
			s.Root = storage.Dir(s.Root)
		}
		wanted, named = globPattern(Path(path)), regexp.MustCompile(`\.\w+$`).MatchString(path)
	}
	data, skipped := ".*", literal(s.Root)+belowDraft
	if !named && format == "" {
		data, skipped = dataNames, skipped+"|"+noticeNames
	}
	if !named && format != "json" {
		skipped += "|" + aboutNames
	}
	for _, folder := range exclude {
		if folder, err = Absolute(folder); err != nil {
			return nil, err
		}
		if _, inside := storage.Rel(s.Root, folder); inside {
			skipped += "|" + regexp.QuoteMeta(Path(folder)) + "(/.*)?"
		}
	}
	whole := func(pattern string) string { return "^(" + pattern + ")$" }
	s.skipped, s.data = regexp.MustCompile(whole(skipped)), regexp.MustCompile(whole(data))
	s.wanted, err = regexp.Compile(whole(wanted + "(/" + visible + ")*"))
	return s, err
}

func globPattern(glob string) string {
	tokens := regexp.MustCompile(`\*\*/|\*+|\[!?[^\]]+\]|(?s:.)`).FindAllString(glob, -1)
	depth := 0
	for i, token := range tokens {
		switch {
		case token == "**/":
			tokens[i] = "(" + visible + "/)*"
		case token[0] == '*':
			tokens[i] = "[^/]*"
		case token == "?":
			tokens[i] = "[^/]"
		case len(token) > 2 && token[0] == '[':
			tokens[i] = strings.Replace(token, "[!", "[^/", 1)
		case token == "{":
			tokens[i], depth = "(", depth+1
		case token == "}" && depth > 0:
			tokens[i], depth = ")", depth-1
		case token == "," && depth > 0:
			tokens[i] = "|"
		default:
			tokens[i] = regexp.QuoteMeta(token)
		}
	}
	return strings.Join(tokens, "")
}

// Pattern gives the Java expression that picks the files below Root. It is empty if Root is the file.
func (s *Selection) Pattern() string {
	if s.wanted == nil {
		return ""
	}
	return "(?!" + s.skipped.String() + ")(?=" + s.data.String() + ")" + s.wanted.String()
}

// List gives the files in name order, and those that are left out for their extension.
func (s *Selection) List(ctx context.Context) (files []storage.Info, foreign []string, err error) {
	store, err := storage.For(s.Root)
	if err != nil {
		return nil, nil, err
	}
	if s.wanted == nil {
		info, err := store.Stat(ctx, s.Root)
		if errors.Is(err, fs.ErrNotExist) {
			return nil, nil, nil
		}
		return []storage.Info{info}, nil, err
	}
	err = s.walk(ctx, store, s.Root, func(info storage.Info) {
		switch path := Path(info.Location); {
		case !s.wanted.MatchString(path) || s.skipped.MatchString(path):
		case s.data.MatchString(path):
			files = append(files, info)
		default:
			foreign = append(foreign, info.Location)
		}
	})
	slices.SortFunc(files, func(a, b storage.Info) int { return cmp.Compare(a.Location, b.Location) })
	return files, foreign, err
}

// walk follows links to folders, as Flink does. A loop of them ends in the system's error.
func (s *Selection) walk(ctx context.Context, store storage.Store, folder string, visit func(storage.Info)) error {
	depth := storage.Shallow
	if storage.IsRemote(folder) {
		depth = storage.Deep
	}
	for info, err := range store.List(ctx, folder, depth) {
		switch {
		case err != nil:
		case !info.Folder:
			visit(info)
		case !Hidden(s.Root, info.Location):
			err = s.walk(ctx, store, info.Location, visit)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Takes tells whether Flink reads a file that the source's path matches.
func (s *Selection) Takes(location string) bool {
	if path := Path(location); s.wanted != nil && (!s.wanted.MatchString(path) || s.skipped.MatchString(path) || !s.data.MatchString(path)) {
		return false
	}
	return !Hidden(storage.Dir(s.Root), s.Root)
}

// Hidden tells whether Flink passes over a file in a folder, as it does over its own unfinished ones.
func Hidden(folder, location string) bool {
	path, _ := storage.Rel(folder, location)
	return strings.Contains("/"+path, "/.") || strings.Contains("/"+path, "/_")
}

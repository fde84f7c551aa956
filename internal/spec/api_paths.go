package spec

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"streamd/internal/storage"
)

// What the query API keeps beside the pipeline file. A pipeline may have its own use for the usual
// places of the log and the exports, which then go to APIFolder.
const (
	ExportFolder = "query_results"
	APIFolder    = ".streamd-api"
	// AnyExport stands for the name of each export in a list of excluded paths.
	AnyExport = "(export)"
)

func (p *Pipeline) beside(names ...string) string {
	return filepath.Join(filepath.Dir(p.File), filepath.Join(names...))
}

// ExportDirs gives the folders that may hold exports. New ones go to the first.
func (p *Pipeline) ExportDirs() []string {
	usual, other := p.beside(ExportFolder), p.beside(APIFolder, ExportFolder)
	if info, err := os.Stat(usual); err == nil && !info.IsDir() || p.writes(usual) {
		return []string{other, usual}
	}
	return []string{usual, other}
}

// AccessLog gives the path of the API's log. The usual name is also a web server's, and a source
// may be waiting for such a log.
func (p *Pipeline) AccessLog() string {
	usual := p.beside("logs", "access.log")
	read := slices.ContainsFunc(p.Sources, func(s Source) bool { return mayRead(s.Path, usual) })
	if ours, unused := inspectLog(usual); read || p.writes(usual) || !ours && !unused {
		return p.beside(APIFolder, "access.log")
	}
	return usual
}

// APIPaths lists what the query API has written, which sources pass over unless they ask for it by name.
func (p *Pipeline) APIPaths() []string {
	paths := []string{p.beside(ExportFolder, AnyExport)}
	for _, log := range []string{p.beside("logs", "access.log"), p.beside("logs", "access.log.old")} {
		named := slices.ContainsFunc(p.Sources, func(s Source) bool { return s.Path != "" && within(s.Path, log) })
		if ours, _ := inspectLog(log); ours && !named {
			paths = append(paths, log)
		}
	}
	return paths
}

func (p *Pipeline) writes(path string) bool {
	return slices.ContainsFunc(p.Sinks, func(s Sink) bool { return s.Path != "" && within(path, s.Path) })
}

// mayRead tells whether a source's path takes in a log file. Past ** or { it goes by the extension alone.
func mayRead(pattern, log string) bool {
	if pattern == "" || storage.IsRemote(pattern) {
		return false
	}
	split := func(path string) []string {
		path, _ = filepath.Abs(path)
		return strings.Split(filepath.ToSlash(path), "/")
	}
	names := split(log)
	for i, wanted := range split(pattern) {
		if i < len(names) && wanted == names[i] {
			continue
		}
		if ext := filepath.Ext(pattern); wanted == "**" || strings.Contains(wanted, "{") {
			return ext == "" || strings.ContainsAny(ext, "*?[") || strings.Contains(pattern[strings.LastIndexAny(pattern, `/\`)+1:], "log")
		}
		if i >= len(names) {
			return false
		}
		if matches, _ := filepath.Match(strings.ReplaceAll(wanted, "[!", "[^"), names[i]); !matches {
			return false
		}
	}
	return true
}

// inspectLog tells whether a file starts as the API's log does, and whether it is absent or empty.
func inspectLog(path string) (ours, unused bool) {
	file, err := os.Open(path)
	if err != nil {
		return false, errors.Is(err, fs.ErrNotExist)
	}
	defer file.Close()
	start := make([]byte, len("time=2006-01-02T15:04:05.000Z event="))
	_, err = io.ReadFull(file, start)
	return bytes.HasPrefix(start, []byte("time=")) && bytes.HasSuffix(start, []byte("Z event=")), errors.Is(err, io.EOF)
}

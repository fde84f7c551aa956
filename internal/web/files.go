package web

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"embed"
	"fmt"
	"io"
	"net/http"
	"path"
	"strconv"
	"strings"
	"sync"
	"time"

	"streamd/internal/server"
)

// static holds the page. A library's folder has its version in its name, and its code is stored as NAME.gz.
//
//go:embed static
var static embed.FS

const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

// contentTypes are fixed here, since the system's table is wrong about scripts on some machines.
var contentTypes = map[string]string{
	".html": "text/html; charset=utf-8", ".css": "text/css; charset=utf-8", ".js": "text/javascript; charset=utf-8",
	".json": "application/json", ".svg": "image/svg+xml", "": "text/plain; charset=utf-8",
}

type asset struct {
	zipped []byte
	tag    string
}

// assets holds the *asset of each file that has been asked for.
var assets sync.Map

func serveIndex(w http.ResponseWriter, r *http.Request) { serveFile(w, r, "index.html") }

func serveStatic(w http.ResponseWriter, r *http.Request) { serveFile(w, r, r.PathValue("file")) }

func serveFile(w http.ResponseWriter, r *http.Request, name string) {
	contentType := contentTypes[path.Ext(name)]
	file, err := loadAsset(name)
	if err != nil || contentType == "" {
		server.Message(w, http.StatusNotFound, "there is no such file")
		return
	}
	header := w.Header()
	header.Set("Content-Type", contentType)
	header.Set("Content-Security-Policy", policy)
	header.Set("Referrer-Policy", "no-referrer")
	header.Set("Vary", "Accept-Encoding")
	header.Set("ETag", file.tag)
	header.Set("Cache-Control", "no-cache")
	if strings.HasPrefix(name, "lib/") {
		header.Set("Cache-Control", "public, max-age=31536000, immutable")
	}
	content := file.zipped
	if acceptsGzip(r) {
		header.Set("Content-Encoding", "gzip")
	} else if content, err = unzip(content); err != nil {
		server.Message(w, http.StatusInternalServerError, "the file is damaged")
		return
	}
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(content))
}

func loadAsset(name string) (*asset, error) {
	if known, ok := assets.Load(name); ok {
		return known.(*asset), nil
	}
	zipped, err := static.ReadFile("static/" + name + ".gz")
	if err != nil {
		plain, err := static.ReadFile("static/" + name)
		if err != nil {
			return nil, err
		}
		zipped = zip(plain)
	}
	sum := sha256.Sum256(zipped)
	// The tag is weak because it stands for both encodings.
	file := &asset{zipped, fmt.Sprintf(`W/"%x"`, sum[:12])}
	assets.Store(name, file)
	return file, nil
}

func acceptsGzip(r *http.Request) bool {
	for coding := range strings.SplitSeq(r.Header.Get("Accept-Encoding"), ",") {
		if name, weight, weighted := strings.Cut(strings.ReplaceAll(coding, " ", ""), ";q="); strings.EqualFold(name, "gzip") {
			q, _ := strconv.ParseFloat(weight, 64)
			return !weighted || q > 0
		}
	}
	return false
}

func zip(plain []byte) []byte {
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	_, _ = w.Write(plain) // a buffer does not fail
	_ = w.Close()
	return zipped.Bytes()
}

func unzip(zipped []byte) ([]byte, error) {
	r, err := gzip.NewReader(bytes.NewReader(zipped))
	if err != nil {
		return nil, err
	}
	return io.ReadAll(r)
}

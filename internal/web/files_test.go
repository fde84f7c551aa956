package web

import (
	"bytes"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"path"
	"regexp"
	"strings"
	"testing"
)

func fetch(name string, header http.Header) *httptest.ResponseRecorder {
	w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/", nil)
	r.Header = header
	serveFile(w, r, name)
	return w
}

func TestFilesAreCompressedAndCached(t *testing.T) {
	for name, caching := range map[string]string{"js/main.js": "no-cache", "lib/dagre-3.1.5/dagre.esm.js": "immutable"} {
		plain, zipped := fetch(name, http.Header{"Accept-Encoding": {"br, gzip;q=0"}}), fetch(name, http.Header{"Accept-Encoding": {"br, gzip"}})
		unzipped, err := unzip(zipped.Body.Bytes())
		if err != nil || !bytes.Equal(unzipped, plain.Body.Bytes()) || !bytes.Contains(unzipped, []byte("function")) {
			t.Errorf("%s differs between its encodings: %v", name, err)
		}
		for key, want := range map[string]string{
			"Content-Encoding": "gzip", "Content-Type": "text/javascript", "Cache-Control": caching, "Content-Security-Policy": "default-src 'none'",
		} {
			if got := zipped.Header().Get(key); !strings.Contains(got, want) {
				t.Errorf("%s has %s %q, want %q", name, key, got, want)
			}
		}
		if again := fetch(name, http.Header{"If-None-Match": {plain.Header().Get("ETag")}}); again.Code != http.StatusNotModified {
			t.Errorf("%s with its own tag gives %d", name, again.Code)
		}
	}
}

func TestOnlyThePagesFilesAreServed(t *testing.T) {
	for _, name := range []string{"", "js", "js/", "../web.go", "js/../index.html", "nothing.js", "lib/dagre-3.1.5/dagre.esm.js.gz"} {
		if code := fetch(name, nil).Code; code != http.StatusNotFound {
			t.Errorf("%q gives %d", name, code)
		}
	}
}

// The browser's tests cannot visit every line, so the sources are read as well.
func TestScriptsParseNoHTMLAndFindTheirImports(t *testing.T) {
	parsing := regexp.MustCompile(`innerHTML|outerHTML|insertAdjacentHTML|document\.write|DOMParser|createContextualFragment`)
	imports := regexp.MustCompile(`(?:from |import\()'([^']+)'`)
	err := fs.WalkDir(static, "static/js", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		name = strings.TrimPrefix(name, "static/")
		source := fetch(name, nil).Body.String()
		if found := parsing.FindString(source); found != "" {
			t.Errorf("%s uses %s", name, found)
		}
		for _, match := range imports.FindAllStringSubmatch(source, -1) {
			if _, err := loadAsset(path.Join(path.Dir(name), match[1])); err != nil {
				t.Errorf("%s imports %s: %v", name, match[1], err)
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

// Package storagetest starts stores on loopback for tests.
package storagetest

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"

	"streamd/internal/storage"
)

// Secret is the secret key of the tests, which no output may show.
const Secret = "loopback-secret-key"

// S3Server is an S3 server in this process, which keeps its objects in memory.
type S3Server struct {
	// Root is the location of an empty bucket, without a closing slash.
	Root string
	// Endpoint is the server's URL.
	Endpoint string

	store http.Handler
	hook  atomic.Pointer[Hook]
}

// Hook stands between the client and the store. It may count, delay, refuse or pass on a request.
type Hook func(w http.ResponseWriter, r *http.Request, store http.Handler)

// S3 starts a server, and points the environment at it until the test ends. Child processes
// inherit that. Like [testing.T.Setenv], it cannot serve parallel tests.
func S3(t testing.TB) *S3Server {
	t.Helper()
	backend := s3mem.New()
	if err := backend.CreateBucket("bucket"); err != nil {
		t.Fatal(err)
	}
	s := &S3Server{Root: "s3://bucket", store: gofakes3.New(backend).Server()}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if hook := s.hook.Load(); hook != nil && *hook != nil {
			(*hook)(w, r, s.store)
		} else {
			s.store.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(server.Close)
	s.Endpoint = server.URL
	UseS3(t, server.URL, "loopback-key-id", Secret)
	return s
}

// UseS3 replaces all AWS settings of the environment by an endpoint and a key.
func UseS3(t testing.TB, endpoint, id, secret string) {
	clearEnvironment(t, "AWS_")
	nowhere := filepath.Join(t.TempDir(), "none")
	for name, value := range map[string]string{
		"AWS_ENDPOINT_URL": endpoint, "AWS_ACCESS_KEY_ID": id, "AWS_SECRET_ACCESS_KEY": secret, "AWS_REGION": "us-east-1",
		"AWS_EC2_METADATA_DISABLED": "true", "AWS_CONFIG_FILE": nowhere, "AWS_SHARED_CREDENTIALS_FILE": nowhere,
	} {
		t.Setenv(name, value)
	}
}

func clearEnvironment(t testing.TB, prefix string) {
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, prefix) {
			t.Setenv(name, "")
		}
	}
}

// Intercept sends all later requests through hook, or straight to the store again if it is nil.
func (s *S3Server) Intercept(hook Hook) { s.hook.Store(&hook) }

// Refuse gives a hook that answers every request with an error, such as 503 and SlowDown.
func Refuse(status int, code string) Hook {
	return func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
		w.WriteHeader(status)
		fmt.Fprintf(w, "<Error><Code>%s</Code></Error>", code)
	}
}

// Store gives the store of a location.
func Store(t testing.TB, location string) storage.Store {
	t.Helper()
	store, err := storage.For(location)
	if err != nil {
		t.Fatal(err)
	}
	return store
}

// Write puts a file on any store.
func Write(t testing.TB, location, content string) {
	t.Helper()
	if err := storage.WriteAll(t.Context(), Store(t, location), location, []byte(content)); err != nil {
		t.Fatal(err)
	}
}

// Read gives the content of a file on any store.
func Read(t testing.TB, location string) string {
	t.Helper()
	content, err := storage.ReadAll(t.Context(), Store(t, location), location)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

package storage_test

import (
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"streamd/internal/fault"
	"streamd/internal/storage"
	"streamd/internal/storage/storagetest"
)

func TestS3ResumesABrokenTransfer(t *testing.T) {
	server := storagetest.S3(t)
	storagetest.Write(t, server.Root+"/a", "0123456789")
	var gets atomic.Int64
	server.Intercept(func(w http.ResponseWriter, r *http.Request, store http.Handler) {
		if r.Method != http.MethodGet || gets.Add(1) > 2 {
			store.ServeHTTP(w, r)
			return
		}
		if gets.Load() == 1 {
			storagetest.Refuse(http.StatusServiceUnavailable, "SlowDown")(w, r, store)
			return
		}
		whole := httptest.NewRecorder()
		store.ServeHTTP(whole, r)
		for name, values := range whole.Header() {
			w.Header()[name] = values
		}
		w.WriteHeader(whole.Code)
		_, _ = w.Write(whole.Body.Bytes()[:4])
	})
	if got := storagetest.Read(t, server.Root+"/a"); got != "0123456789" || gets.Load() != 3 {
		t.Errorf("got %q in %d requests", got, gets.Load())
	}
}

func TestS3Errors(t *testing.T) {
	server := storagetest.S3(t)
	t.Setenv("AWS_MAX_ATTEMPTS", "2")
	stat := func(location string) error {
		_, err := storagetest.Store(t, location).Stat(t.Context(), location)
		if err == nil || !strings.HasPrefix(err.Error(), location+": ") || strings.Contains(err.Error(), storagetest.Secret) {
			t.Fatalf("%s gives %v", location, err)
		}
		return err
	}
	if err := stat("s3://none/a"); errors.Is(err, fs.ErrNotExist) || !strings.Contains(err.Error(), "no bucket") {
		t.Errorf("a missing bucket gives %v", err)
	}
	server.Intercept(func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
		w.WriteHeader(http.StatusBadRequest)
		fmt.Fprintf(w, "<Error><Code>ExpiredToken</Code><Message>Expired.</Message><Token-0>%s</Token-0></Error>", storagetest.Secret)
	})
	if err := stat("s3://bucket/a"); !errors.Is(err, fs.ErrPermission) || !strings.Contains(err.Error(), "AWS_ACCESS_KEY_ID (ExpiredToken") {
		t.Errorf("an expired token gives %v", err)
	}
	server.Intercept(func(http.ResponseWriter, *http.Request, http.Handler) { panic(http.ErrAbortHandler) })
	if err := stat("s3://bucket/a"); !fault.IsAway(err) || !strings.Contains(err.Error(), "cannot reach S3 at "+server.Endpoint) {
		t.Errorf("a dropped connection gives %v", err)
	}
}

func TestS3ProfileAndRegion(t *testing.T) {
	server, dir := storagetest.S3(t), t.TempDir()
	for variable, text := range map[string]string{
		"AWS_CONFIG_FILE":             "[profile work]\nregion = eu-north-1\ns3 =\n  addressing_style = path\n",
		"AWS_SHARED_CREDENTIALS_FILE": "[work]\naws_access_key_id = work-id\naws_secret_access_key = work-secret\naws_session_token = work-token\n",
	} {
		must(t, os.WriteFile(filepath.Join(dir, variable), []byte(text), 0o600))
		t.Setenv(variable, filepath.Join(dir, variable))
	}
	for variable, value := range map[string]string{"AWS_PROFILE": "work", "AWS_REGION": "", "AWS_ACCESS_KEY_ID": "", "AWS_SECRET_ACCESS_KEY": ""} {
		t.Setenv(variable, value)
	}
	var redirects atomic.Int64
	server.Intercept(func(w http.ResponseWriter, r *http.Request, store http.Handler) {
		switch signature := r.Header.Get("Authorization"); {
		case !strings.Contains(signature, "Credential=work-id/") || r.Header.Get("X-Amz-Security-Token") != "work-token":
			w.WriteHeader(http.StatusForbidden)
		case strings.Contains(signature, "/eu-north-1/"):
			redirects.Add(1)
			w.Header().Set("X-Amz-Bucket-Region", "ap-south-1")
			w.WriteHeader(http.StatusMovedPermanently)
		case strings.Contains(signature, "/ap-south-1/"):
			store.ServeHTTP(w, r)
		}
	})
	if storagetest.Write(t, server.Root+"/a", "text"); storagetest.Read(t, server.Root+"/a") != "text" || redirects.Load() != 1 {
		t.Errorf("%d redirects", redirects.Load())
	}
}

func TestWrongSettingsShowNoSecret(t *testing.T) {
	storagetest.S3(t)
	broken := filepath.Join(t.TempDir(), "credentials")
	must(t, os.WriteFile(broken, []byte("[default]\n"+storagetest.Secret+"\n"), 0o600))
	for _, c := range []struct{ location, variable, value, want string }{
		{"s3://id:" + storagetest.Secret + "@bucket/a", "AWS_REGION", "us-east-1", "password"},
		{"s3a://id:" + storagetest.Secret + "/x@bucket/a", "AWS_REGION", "us-east-1", "password"},
		{"s3:///a", "AWS_REGION", "us-east-1", "does not name a bucket"},
		{"s3://bucket", "AWS_ENDPOINT_URL", "http://id:" + storagetest.Secret + "@127.0.0.1", "not a server's address"},
		{"s3://bucket", "AWS_SHARED_CREDENTIALS_FILE", broken, "not a valid settings file"},
		{"s3://bucket", "AWS_ACCESS_KEY_ID", "", "only one of"},
		{"s3://bucket", "AWS_PROFILE", "typo", `"typo"`},
	} {
		t.Run(c.want, func(t *testing.T) {
			t.Setenv(c.variable, c.value)
			if _, err := storage.For(c.location); !fault.IsUsage(err) || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), storagetest.Secret) {
				t.Errorf("got %v", err)
			}
		})
	}
}

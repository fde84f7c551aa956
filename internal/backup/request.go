package backup

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/internal/durable"
	"streamd/internal/fault"
)

// Only the process that has a state folder open can make an image of it. A backup asks that process
// through files in the folder, which needs no port, and the same rights as the state itself.
const (
	workPrefix = "streamd.backup"
	// lockName is held by the backup, and requestName gives its token.
	lockName    = workPrefix + "-lock"
	requestName = workPrefix + "-request"
	// imagesName holds the image under that token, and beside it the answer once there is one.
	imagesName   = workPrefix + "-image"
	answerSuffix = ".answer"
)

const (
	servePoll, answerPoll = 250 * time.Millisecond, 20 * time.Millisecond
	// lockPatience outlasts the moment for which a run holds the lock to tidy up.
	lockPatience = time.Second
	// answerPatience is how long a run may take to begin, which it does between two checkpoints.
	answerPatience = 5 * time.Minute
)

type answer struct {
	Error string `json:"error,omitempty"`
}

// Capture makes the folder image a copy of the state at one checkpoint, by way of [MakeImage].
type Capture func(ctx context.Context, image string) error

// ErrBusy is how a [Capture] tells [Request.Await] that a run has the state open.
var ErrBusy = errors.New("the state is in use")

// Request is a backup's claim on a state folder. There is one at a time.
type Request struct {
	stateDir, token string
	lock            io.Closer
	// pending says that a run may be writing the image.
	pending bool
}

// Ask starts a request, which must be closed.
func Ask(stateDir string) (*Request, error) {
	r := &Request{stateDir: stateDir, token: rand.Text()}
	for start := time.Now(); ; time.Sleep(answerPoll) {
		var err error
		switch r.lock, err = durable.Lock(vfs.Default, filepath.Join(stateDir, lockName)); {
		case err == nil:
			// A run must not answer a killed backup, whose image would replace this one's.
			if err := durable.Remove(vfs.Default, filepath.Join(stateDir, requestName)); err != nil {
				return nil, errors.Join(err, r.lock.Close())
			}
			return r, nil
		case !errors.Is(err, durable.ErrLocked):
			return nil, err
		case time.Since(start) > lockPatience:
			return nil, fault.Failure(fault.Place{File: stateDir}, "another backup of this state is under way", "wait for it to end")
		}
	}
}

func imagePath(stateDir, token string) string { return filepath.Join(stateDir, imagesName, token) }

// Await gives an image that lasts until Close. It tries alone first, and while that is busy waits
// for the run to make it.
func (r *Request) Await(ctx context.Context, alone Capture) (image string, err error) {
	image = imagePath(r.stateDir, r.token)
	for start := time.Now(); ctx.Err() == nil; time.Sleep(answerPoll) {
		if text, err := os.ReadFile(image + answerSuffix); err == nil {
			var a answer
			if r.pending, err = false, json.Unmarshal(text, &a); a.Error != "" {
				err = errors.New(a.Error)
			}
			return image, err
		}
		if err := alone(ctx, image); !errors.Is(err, ErrBusy) {
			r.pending = false
			return image, err
		}
		if !r.pending {
			if err := durable.WriteJSON(vfs.Default, filepath.Join(r.stateDir, requestName), r.token); err != nil {
				return "", err
			}
			r.pending = true
		}
		if begun, _ := durable.Exists(vfs.Default, image); !begun && time.Since(start) > answerPatience {
			return "", fault.Failure(fault.Place{File: r.stateDir}, "the run that has this state open does not answer",
				"it may be waiting for its first input or for a server, or be an older streamd: try again later, or stop it first")
		}
	}
	return "", context.Cause(ctx)
}

// Close removes the image, or leaves that to the run that is still making it.
func (r *Request) Close() error {
	if r.pending {
		return r.lock.Close()
	}
	return tidy(r.stateDir, r.lock)
}

func tidy(stateDir string, lock io.Closer) error {
	return errors.Join(os.RemoveAll(filepath.Join(stateDir, imagesName)), durable.Remove(vfs.Default, filepath.Join(stateDir, requestName)),
		durable.Unlink(vfs.Default, filepath.Join(stateDir, lockName), lock))
}

// MakeImage has fill complete a new folder in place of any earlier image, and records the outcome
// as the answer. The caller has the state open.
func MakeImage(ctx context.Context, image string, fill func() error) error {
	err := errors.Join(os.RemoveAll(filepath.Dir(image)), os.MkdirAll(image, 0o700))
	if err == nil {
		err = fill()
	}
	var a answer
	if ctx.Err() != nil {
		return context.Cause(ctx) // a run that stops leaves the state free, and the backup helps itself
	} else if err != nil {
		a.Error = err.Error()
	}
	if unanswered := durable.WriteJSON(vfs.Default, image+answerSuffix, a); unanswered != nil {
		return errors.Join(err, unanswered, os.RemoveAll(image)) // with no image the backup gives up in time
	}
	return err
}

// UnderWay tells whether a backup is using the state folder.
func UnderWay(stateDir string) bool {
	lock, err := durable.Share(vfs.Default, filepath.Join(stateDir, lockName))
	if err == nil {
		_ = lock.Close() // it was only read
	}
	return errors.Is(err, durable.ErrLocked)
}

// Serve answers requests until ctx is done, and tidies up after backups that were killed. The
// caller has the state open.
func Serve(ctx context.Context, stateDir string, capture Capture) {
	ticker := time.NewTicker(servePoll)
	defer ticker.Stop()
	for served := ""; ; {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		if asked, _ := durable.Exists(vfs.Default, filepath.Join(stateDir, lockName)); !asked {
			continue
		}
		if lock, err := durable.Lock(vfs.Default, filepath.Join(stateDir, lockName)); err == nil {
			_ = tidy(stateDir, lock) // the next backup tries again
			continue
		}
		var token string
		text, err := os.ReadFile(filepath.Join(stateDir, requestName))
		if err != nil || json.Unmarshal(text, &token) != nil || token == served || !filepath.IsLocal(token) {
			continue
		}
		served = token
		// The backup may already be reading an image that it made itself, or had from an earlier run.
		if answered, _ := durable.Exists(vfs.Default, imagePath(stateDir, token)+answerSuffix); !answered {
			_ = capture(ctx, imagePath(stateDir, token)) // the answer has the error
		}
	}
}

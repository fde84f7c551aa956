package engine

import (
	"context"
	"sync"

	"streamd/checkpoints"
)

// announcing runs a checkpoint or a recovery, and tells the job's readers from when to when its
// sinks publish.
func (j *Job) announcing(step func([]checkpoints.Participant) error) error {
	participants := j.participants()
	if j.config.Readers == nil {
		return step(participants)
	}
	done := func() {}
	defer func() { done() }()
	begin := sync.OnceFunc(func() { done = j.config.Readers.Publishing() })
	for i, p := range participants {
		participants[i] = announced{p, begin}
	}
	return step(participants)
}

type announced struct {
	checkpoints.Participant
	begin func()
}

func (a announced) Publish(ctx context.Context) error {
	a.begin()
	return a.Participant.Publish(ctx)
}

// commitForReaders takes a live run's checkpoint, and tells the readers whether its state may be shown.
func (l *live) commitForReaders(flush bool) error {
	whole := !l.loading() && !l.opening
	if l.config.Readers != nil && !whole {
		l.config.Readers.Whole(false)
	}
	err := l.commit(l.work, flush)
	if l.config.Readers != nil && whole && err == nil {
		l.config.Readers.Whole(true)
	}
	return err
}

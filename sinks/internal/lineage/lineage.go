// Package lineage tells whether an output and a sink's state have the same past.
//
// A restore forks a job: from the backup's checkpoint on, the restored state and the original write
// different files and epochs under the same numbers. So each restore starts a branch, which the sink
// records in its output. That shuts the original out, and shows which backups the output can go back to.
package lineage

import (
	"fmt"
	"strconv"
	"strings"

	"streamd/state"
)

// These keys in a sink's space are part of the checkpoint format. A state that was never restored has neither.
const historyKey, restoredKey = "b", "z"

// mostForks keeps a history short enough for MySQL's progress table. Older backups are refused.
const mostForks = 9

// History is the present branch, and then each earlier one with the checkpoint at which it was left,
// newest first: "c3,b2@90,@17". The first branch has no name, so a history starts empty.
type History string

// Mark is what a sink's state knows of restores.
type Mark struct {
	History History
	// Restored says that the output has yet to be taken back to the state.
	Restored bool
}

// Read gives a sink's mark. A nil space is empty.
func Read(space *state.Space) (m Mark, err error) {
	if space == nil {
		return m, nil
	}
	history, forked, err := space.Get([]byte(historyKey))
	if forked {
		m.History = History(history)
		_, m.Restored, err = space.Get([]byte(restoredKey))
	}
	return m, err
}

// Fork marks a sink's state as restored from the given checkpoint, as of the next commit.
func Fork(space *state.Space, branch string, checkpoint uint64) error {
	m, err := Read(space)
	parts := strings.Split(string(m.History), ",")
	if m.Restored {
		// Nothing has happened on the present branch, so the fork is still the earlier one.
		parts = parts[1:]
	} else {
		parts[0] = fmt.Sprintf("%s@%d", parts[0], checkpoint)
	}
	space.Set([]byte(historyKey), []byte(branch+","+strings.Join(parts[:min(len(parts), mostForks)], ",")))
	space.Set([]byte(restoredKey), []byte{1})
	return err
}

// Settle records that the output has been taken back.
func Settle(space *state.Space) error { return space.DeleteNow([]byte(restoredKey)) }

// CanUndo tells whether an output has passed through the checkpoint from which h was last restored.
func (h History) CanUndo(output History) bool {
	ours, theirs := strings.Split(string(h), ","), strings.Split(string(output), ",")
	if len(ours) < 2 {
		return false
	}
	from, checkpoint := parseFork(ours[1])
	for _, fork := range theirs[1:] {
		if branch, left := parseFork(fork); branch == from {
			return left >= checkpoint
		}
	}
	return theirs[0] == from
}

func parseFork(fork string) (branch string, checkpoint uint64) {
	branch, number, _ := strings.Cut(fork, "@")
	checkpoint, _ = strconv.ParseUint(number, 10, 64) // a damaged one undoes nothing
	return branch, checkpoint
}

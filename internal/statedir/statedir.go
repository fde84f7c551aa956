// Package statedir names what streamd keeps in a state folder. The names are part of the stored format.
package statedir

import (
	"crypto/sha256"
	"encoding/hex"
)

const (
	// Lock is held by the run that uses the folder.
	Lock = "streamd.lock"
	// Label says which database belongs there. A database without it is refused.
	Label    = "streamd.json"
	Database = "streamd.db"
	// Suppressed lists the people who have been erased. It outlasts a reset and a restore.
	Suppressed = "suppressed.json"
	// Staged holds, for each sink on a remote store, the files that are not yet uploaded.
	Staged = "streamd.staged"
	// Carried holds, for each sink, what a backup brought for it, until the sink has taken it.
	Carried = "streamd.carried"
)

// Remedy is that for a damaged checkpoint.
const Remedy = "mend the disk or restore the state folder, or run with --reset to start again from the beginning"

// SinkFolder gives a sink's folder in [Staged] and [Carried]. Any file system can tell these names apart.
func SinkFolder(sink string) string {
	sum := sha256.Sum256([]byte(sink))
	return hex.EncodeToString(sum[:8])
}

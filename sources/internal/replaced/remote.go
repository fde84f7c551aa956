package replaced

import (
	"fmt"
	"time"

	"streamd/sources/internal/files"
)

// remotePoll is tuning.poll where each listing is a request.
const remotePoll = 2 * time.Second

// visitRemote adds the files that the source reads from S3 or HDFS.
func (l *lister) visitRemote(w *watch) {
	found, err := files.ListRemote(w.ctx, w.src, w.env)
	l.err = err
	for name, info := range found {
		l.sizes[name], l.stamps[name] = info.Size, fmt.Sprint(info.Version, info.Size, info.Modified.UnixNano())
		if info.Modified.After(l.newest) {
			l.newest = info.Modified
		}
	}
}

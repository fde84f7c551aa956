package storage

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/minio/minio-go/v7/pkg/credentials"
	"gopkg.in/ini.v1"

	"streamd/internal/fault"
)

// s3Settings is what the AWS_* variables and the shared files say.
type s3Settings struct {
	endpoint *url.URL
	region   string
	attempts int
	// provider gives the credentials, and origin tells people where they come from.
	provider  credentials.Provider
	origin    string
	transport *http.Transport
}

// profile holds the keys of one profile of the shared files.
type profile map[string]string

func badSetting(message, remedy string) error { return fault.Usage(fault.Place{}, message, remedy) }

func isSet(variable string) bool {
	value := strings.ToLower(os.Getenv(variable))
	return value == "true" || value == "yes" || value == "1"
}

func loadS3Settings() (*s3Settings, error) {
	name := cmp.Or(os.Getenv("AWS_PROFILE"), "default")
	shared, err := loadProfile(name)
	if err != nil {
		return nil, err
	}
	s := &s3Settings{
		region:   cmp.Or(os.Getenv("AWS_REGION"), os.Getenv("AWS_DEFAULT_REGION"), shared["region"], "us-east-1"),
		attempts: defaultAttempts,
		transport: &http.Transport{
			Proxy: http.ProxyFromEnvironment, DialContext: dial, TLSHandshakeTimeout: dialTimeout,
			MaxIdleConnsPerHost: 64, IdleConnTimeout: 15 * time.Second,
			// An object stored with Content-Encoding: gzip must arrive as the bytes that its size counts.
			DisableCompression: true,
		},
	}
	if text := cmp.Or(os.Getenv("AWS_MAX_ATTEMPTS"), shared["max_attempts"]); text != "" {
		if s.attempts, err = strconv.Atoi(text); err != nil || s.attempts < 1 {
			return nil, badSetting(fmt.Sprintf("AWS_MAX_ATTEMPTS or the profile's max_attempts is %q", text), "Give a whole number from 1 up.")
		}
	}
	endpoint := cmp.Or(os.Getenv("AWS_ENDPOINT_URL_S3"), os.Getenv("AWS_ENDPOINT_URL"), shared["endpoint_url"], "https://s3.amazonaws.com")
	// The value is not shown, since a wrong one may hold a password.
	s.endpoint, err = url.Parse(endpoint)
	if u := s.endpoint; err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Host == "" || u.User != nil || strings.Trim(u.Path, "/") != "" {
		return nil, badSetting("the S3 endpoint in AWS_ENDPOINT_URL_S3, AWS_ENDPOINT_URL or the profile is not a server's address",
			"Write it as https://HOST or http://HOST:PORT, with no user, bucket or path.")
	}
	if bundle := cmp.Or(os.Getenv("AWS_CA_BUNDLE"), shared["ca_bundle"]); bundle != "" {
		roots := x509.NewCertPool()
		if pem, err := os.ReadFile(bundle); err != nil || !roots.AppendCertsFromPEM(pem) {
			return nil, badSetting(fmt.Sprintf("no certificate can be read from %s", bundle), "Point AWS_CA_BUNDLE at a PEM file.")
		}
		s.transport.TLSClientConfig = &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}
	}
	return s, s.chooseCredentials(name, shared)
}

// loadProfile merges a profile's sections of the config file and the credentials file.
func loadProfile(name string) (profile, error) {
	home, _ := os.UserHomeDir() // without one there are no such files
	var merged profile
	for _, file := range []struct{ variable, base, prefix string }{{"AWS_CONFIG_FILE", "config", "profile "}, {"AWS_SHARED_CREDENTIALS_FILE", "credentials", ""}} {
		path := cmp.Or(os.Getenv(file.variable), filepath.Join(home, ".aws", file.base))
		text, err := os.ReadFile(path)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return nil, badSetting(err.Error(), "Make it readable, or point "+file.variable+" at another file.")
		}
		parsed, err := ini.LoadSources(ini.LoadOptions{AllowNestedValues: true}, text)
		if err != nil { // It quotes the line, which may be a secret.
			return nil, badSetting(path+" is not a valid settings file", "Each line must be a [profile], a key = value or a # comment.")
		}
		for _, title := range []string{name, file.prefix + name} {
			if section, err := parsed.GetSection(title); err == nil {
				if merged == nil {
					merged = profile{}
				}
				maps.Copy(merged, section.KeysHash())
			}
		}
	}
	if merged == nil && name != "default" {
		return nil, badSetting(fmt.Sprintf("AWS_PROFILE names %q, which the shared files do not have", name), "See `aws configure list-profiles`, or unset it.")
	}
	return merged, nil
}

// chooseCredentials takes the first source that is set up. If that one fails, no other stands in:
// a job must not go on as somebody else.
func (s *s3Settings) chooseCredentials(name string, shared profile) error {
	id, secret := os.Getenv("AWS_ACCESS_KEY_ID"), os.Getenv("AWS_SECRET_ACCESS_KEY")
	direct := &http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: 2 * time.Second}
	switch {
	case isSet("AWS_NO_SIGN_REQUEST"):
		s.provider, s.origin = &credentials.Static{}, "no credentials, as AWS_NO_SIGN_REQUEST asks"
	case (id == "") != (secret == ""):
		return badSetting("only one of AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY is set", "Set both, or neither.")
	case id != "":
		value := credentials.Value{AccessKeyID: id, SecretAccessKey: secret, SessionToken: os.Getenv("AWS_SESSION_TOKEN"), SignerType: credentials.SignatureV4}
		s.provider, s.origin = &credentials.Static{Value: value}, "the key in AWS_ACCESS_KEY_ID"
	case os.Getenv("AWS_WEB_IDENTITY_TOKEN_FILE") != "":
		endpoint := cmp.Or(os.Getenv("AWS_ENDPOINT_URL_STS"), os.Getenv("AWS_ENDPOINT_URL"))
		s.provider, s.origin = &credentials.IAM{Endpoint: endpoint, Region: s.region}, "the web identity in AWS_WEB_IDENTITY_TOKEN_FILE"
	case shared["role_arn"] != "":
		return badSetting(fmt.Sprintf("the profile %q assumes a role, which streamd does not do itself", name),
			fmt.Sprintf("Use a profile with `credential_process = aws configure export-credentials --profile %s`.", name))
	case shared["aws_access_key_id"] != "" || shared["credential_process"] != "" || shared["sso_role_name"] != "":
		s.provider, s.origin = &credentials.FileAWSCredentials{Profile: name}, fmt.Sprintf("the profile %q", name)
	case os.Getenv("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI") != "" || os.Getenv("AWS_CONTAINER_CREDENTIALS_FULL_URI") != "":
		s.provider, s.origin = &credentials.IAM{Client: direct}, "the container's role"
	case isSet("AWS_EC2_METADATA_DISABLED"):
		s.provider, s.origin = &credentials.Static{}, "no credentials, since none are set"
	default:
		s.provider = &instanceRole{IAM: credentials.IAM{Client: direct, Endpoint: os.Getenv("AWS_EC2_METADATA_SERVICE_ENDPOINT")}}
		s.origin = "no credentials but the instance's role, if it has one"
	}
	s.provider = markedProvider{s.provider}
	return nil
}

// instanceRole is anonymous on a machine that has never shown a role, and asks again now and then.
type instanceRole struct {
	credentials.IAM
	found bool
}

func (r *instanceRole) RetrieveWithCredContext(cc *credentials.CredContext) (credentials.Value, error) {
	value, err := r.IAM.RetrieveWithCredContext(cc)
	if r.found = r.found || err == nil; r.found {
		return value, err
	}
	r.SetExpiration(time.Now().Add(5*time.Minute), 0)
	return credentials.Value{SignerType: credentials.SignatureAnonymous}, nil
}

// credentialsError tells a failure to get credentials from a failure of the request that needed them.
type credentialsError struct{ error }

func (e credentialsError) Unwrap() error { return e.error }

type markedProvider struct{ credentials.Provider }

func (p markedProvider) RetrieveWithCredContext(cc *credentials.CredContext) (credentials.Value, error) {
	value, err := p.Provider.RetrieveWithCredContext(cc)
	if err != nil {
		return value, credentialsError{err}
	}
	return value, nil
}

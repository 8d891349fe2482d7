{ Classes over the C API, for Delphi XE2 or later and for Free Pascal.
  Text is Unicode whatever the database holds, and every failure raises EIsisError.
  IsisApi has the other calls, which take the Handle of each object. }
unit IsisObjects;

{$IFDEF FPC}{$MODE DELPHI}{$ENDIF}

interface

uses
  SysUtils, IsisApi;

type
  EIsisError = class(Exception)
  public
    { One of the ISIS_ codes, such as ISIS_CONFLICT. }
    Status: TIsisStatus;
  end;

  TMfns = array of Cardinal;

  { Owns the buffer through which an object gets text from the library. }
  TIsisObject = class
  private
    FBuffer: PIsisBuffer;
    function BufferText: UnicodeString;
  public
    constructor Create;
    destructor Destroy; override;
  end;

  { Occurrences count from 1, and an absent field reads as empty text. }
  TIsisRecord = class(TIsisObject)
  private
    FHandle: PIsisRecord;
    function TextIfFound(Status: TIsisStatus): UnicodeString;
  public
    constructor Create;
    destructor Destroy; override;
    { 0 until a new record has been written. }
    function Mfn: Cardinal;
    function Count(Tag: Cardinal): Cardinal;
    function Field(Tag: Cardinal; Occurrence: Cardinal = 1): UnicodeString;
    function Subfield(Tag: Cardinal; Code: AnsiChar; Occurrence: Cardinal = 1): UnicodeString;
    procedure Add(Tag: Cardinal; const Text: UnicodeString);
    { Runs field update commands, such as d70a70#Darwin#. }
    procedure Update(const Commands: UnicodeString);
    property Handle: PIsisRecord read FHandle;
  end;

  TIsisDatabase = class
  private
    FHandle: PIsisDb;
  public
    constructor Open(const Name: UnicodeString; Options: PIsisOptions = nil);
    destructor Destroy; override;
    procedure Read(Mfn: Cardinal; Rec: TIsisRecord);
    { Saves and indexes the record, unless someone else has changed it since it was read. }
    procedure Write(Rec: TIsisRecord);
    procedure Delete(Mfn: Cardinal);
    function Search(const Expression: UnicodeString): TMfns;
    property Handle: PIsisDb read FHandle;
  end;

  TIsisFormat = class(TIsisObject)
  private
    FHandle: PIsisFormat;
  public
    constructor Compile(const Source: UnicodeString; Options: PIsisOptions = nil);
    destructor Destroy; override;
    function Run(Database: TIsisDatabase; Rec: TIsisRecord): UnicodeString;
    property Handle: PIsisFormat read FHandle;
  end;

{ Raises EIsisError unless the status is ISIS_OK. }
procedure IsisCheck(Status: TIsisStatus);

implementation

procedure IsisCheck(Status: TIsisStatus);
var
  Error: EIsisError;
begin
  if Status = ISIS_OK then
    Exit;
  Error := EIsisError.Create(string(UTF8ToString(isis_error_message)));
  Error.Status := Status;
  raise Error;
end;

constructor TIsisObject.Create;
begin
  inherited Create;
  FBuffer := isis_buffer_new;
end;

destructor TIsisObject.Destroy;
begin
  if FBuffer <> nil then
    isis_buffer_free(FBuffer);
  inherited;
end;

function TIsisObject.BufferText: UnicodeString;
var
  Bytes: RawByteString;
begin
  SetString(Bytes, isis_buffer_data(FBuffer), isis_buffer_length(FBuffer));
  Result := UTF8ToString(Bytes);
end;

constructor TIsisRecord.Create;
begin
  inherited Create;
  FHandle := isis_record_new;
end;

destructor TIsisRecord.Destroy;
begin
  if FHandle <> nil then
    isis_record_free(FHandle);
  inherited;
end;

function TIsisRecord.TextIfFound(Status: TIsisStatus): UnicodeString;
begin
  if Status = ISIS_END then
    Exit('');
  IsisCheck(Status);
  Result := BufferText;
end;

function TIsisRecord.Mfn: Cardinal;
begin
  Result := 0;
  IsisCheck(isis_record_mfn(FHandle, Result));
end;

function TIsisRecord.Count(Tag: Cardinal): Cardinal;
begin
  Result := 0;
  IsisCheck(isis_record_count(FHandle, Tag, Result));
end;

function TIsisRecord.Field(Tag, Occurrence: Cardinal): UnicodeString;
begin
  Result := TextIfFound(isis_record_get(FHandle, Tag, Occurrence, FBuffer));
end;

function TIsisRecord.Subfield(Tag: Cardinal; Code: AnsiChar; Occurrence: Cardinal): UnicodeString;
begin
  Result := TextIfFound(isis_record_get_subfield(FHandle, Tag, Occurrence, Code, FBuffer));
end;

procedure TIsisRecord.Add(Tag: Cardinal; const Text: UnicodeString);
begin
  IsisCheck(isis_record_add(FHandle, Tag, PAnsiChar(UTF8Encode(Text))));
end;

procedure TIsisRecord.Update(const Commands: UnicodeString);
begin
  IsisCheck(isis_record_update(FHandle, PAnsiChar(UTF8Encode(Commands))));
end;

constructor TIsisDatabase.Open(const Name: UnicodeString; Options: PIsisOptions);
begin
  inherited Create;
  IsisCheck(isis_db_open(PAnsiChar(UTF8Encode(Name)), Options, FHandle));
end;

destructor TIsisDatabase.Destroy;
begin
  if FHandle <> nil then
    isis_db_close(FHandle);
  inherited;
end;

procedure TIsisDatabase.Read(Mfn: Cardinal; Rec: TIsisRecord);
begin
  IsisCheck(isis_db_read(FHandle, Mfn, Rec.Handle));
end;

procedure TIsisDatabase.Write(Rec: TIsisRecord);
begin
  IsisCheck(isis_db_write(FHandle, Rec.Handle));
end;

procedure TIsisDatabase.Delete(Mfn: Cardinal);
begin
  IsisCheck(isis_db_delete(FHandle, Mfn));
end;

function TIsisDatabase.Search(const Expression: UnicodeString): TMfns;
var
  Hits: PIsisHits;
  Found: NativeUInt;
begin
  Result := nil;
  IsisCheck(isis_db_search(FHandle, PAnsiChar(UTF8Encode(Expression)), nil, Hits));
  try
    IsisCheck(isis_hits_count(Hits, Found));
    SetLength(Result, Found);
    if Found > 0 then
      IsisCheck(isis_hits_mfns(Hits, 0, Found, Result[0], Found));
  finally
    isis_hits_free(Hits);
  end;
end;

constructor TIsisFormat.Compile(const Source: UnicodeString; Options: PIsisOptions);
begin
  inherited Create;
  IsisCheck(isis_format_compile(PAnsiChar(UTF8Encode(Source)), Options, FHandle));
end;

destructor TIsisFormat.Destroy;
begin
  if FHandle <> nil then
    isis_format_free(FHandle);
  inherited;
end;

function TIsisFormat.Run(Database: TIsisDatabase; Rec: TIsisRecord): UnicodeString;
begin
  IsisCheck(isis_format_run(FHandle, Database.Handle, Rec.Handle, FBuffer));
  Result := BufferText;
end;

end.

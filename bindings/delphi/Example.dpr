{ Example DATABASE SEARCH [FORMAT]
  Opens, searches, formats and updates a database: first with the classes, and then with the calls
  of ISISDLL. Each adds a field to the first record that it finds, so run it on a copy. }
program Example;

{$IFDEF FPC}{$MODE DELPHI}{$ELSE}{$APPTYPE CONSOLE}{$ENDIF}

uses
  {$IFDEF FPC}{$IFDEF UNIX}cwstring,{$ENDIF}{$ENDIF}
  SysUtils, IsisApi, IsisDll, IsisObjects;

procedure WithClasses(const Name, Expression, Source: UnicodeString);
var
  Database: TIsisDatabase;
  Format: TIsisFormat;
  Rec: TIsisRecord;
  Found: TMfns;
  Mfn: Cardinal;
begin
  Database := nil;
  Format := nil;
  Rec := TIsisRecord.Create;
  try
    Database := TIsisDatabase.Open(Name);
    Format := TIsisFormat.Compile(Source);
    Found := Database.Search(Expression);
    for Mfn in Found do
    begin
      Database.Read(Mfn, Rec);
      Writeln(Format.Run(Database, Rec));
    end;
    if Found = nil then
      Exit;

    Database.Read(Found[0], Rec);
    Rec.Add(999, 'Seen by the classes');
    Database.Write(Rec);
    Writeln('Updated MFN ', Rec.Mfn, ': ', Rec.Field(24), ' (', Rec.Subfield(26, 'c'), ')');
  finally
    Rec.Free;
    Format.Free;
    Database.Free;
  end;
end;

function Check(Outcome: Integer): Integer;
begin
  if Outcome < 0 then
    raise Exception.Create(string(UTF8ToString(isis_error_message)));
  Result := Outcome;
end;

procedure WithIsisDll(const Name, Expression, Source: AnsiString);
var
  Application, Space, I: Integer;
  Header: TIsisSrcHeader;
  Page: array[1..20] of TIsisSrcMfn;
  Area: array[0..MAXMFRL - 1] of AnsiChar;
begin
  Application := Check(IsisAppNew);
  try
    Space := Check(IsisSpaNew(Application));
    Check(IsisSpaDb(Space, PAnsiChar(Name)));
    Check(IsisSpaPftCisis(Space, PAnsiChar(Source)));
    Check(IsisSrcSearch(Space, 0, PAnsiChar(Expression), Header));
    if Header.recs = 0 then
      Exit;
    for I := 1 to Check(IsisSrcMfnMap(Application, 0, Header.number, 1, High(Page), Page)) do
    begin
      Check(IsisRecRead(Space, 0, Page[I].mfn));
      Check(IsisRecFormatCisis(Space, 0, Area, SizeOf(Area)));
      Writeln(PAnsiChar(@Area[0]));
    end;

    Check(IsisRecReadLock(Space, 0, Page[1].mfn));
    Check(IsisRecFieldUpdate(Space, 0, 'a999#Seen by ISISDLL#'));
    Check(IsisRecWriteUnlock(Space, 0));
    Check(IsisRecIfUpdate(Space, Page[1].mfn));
    Writeln('Updated MFN ', Page[1].mfn, ': ', IsisRecFieldOcc(Space, 0, 999), ' notes');
  finally
    IsisAppDelete(Application);
  end;
end;

var
  Source: string = 'mfn(3),x2,v70+|; |," - "v999';
begin
  if not (ParamCount in [2, 3]) then
  begin
    Writeln('usage: Example DATABASE SEARCH [FORMAT]');
    Halt(2);
  end;
  if ParamCount = 3 then
    Source := ParamStr(3);
  try
    WithClasses(UnicodeString(ParamStr(1)), UnicodeString(ParamStr(2)), UnicodeString(Source));
    WithIsisDll(AnsiString(ParamStr(1)), AnsiString(ParamStr(2)), AnsiString(Source));
  except
    on Error: Exception do
    begin
      Writeln(Error.Message);
      ExitCode := 1;
    end;
  end;
end.

@echo off
rem Installs what is needed, and shows the bundled demo. It is scripts/demo for Windows.
setlocal
set "check=import sys; sys.exit(sys.hexversion < 0x030B0000)"
if defined PYTHON call :try "%PYTHON%"
if not defined found call :try python
if not defined found call :try py -3
if not defined found goto missing
%found% "%~dp0install.py" all
if %errorlevel% neq 0 exit /b %errorlevel%
"%~dp0..\.venv\Scripts\python.exe" -m immviz demo %*
exit /b %errorlevel%

:try
%* -c "%check%" >nul 2>&1
if %errorlevel% equ 0 set found=%*
exit /b 0

:missing
echo immviz needs Python 3.11 or later. Install it, as with "winget install Python.Python.3.13", and run this again in a new window. 1>&2
exit /b 3
